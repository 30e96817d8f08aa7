#pragma once

#include <cstddef>
#include <vector>

#include "dualis/rt/control_law.hpp"

namespace dualis::rt {

/// A guide's moves as rt/core runs them, and what each takes of the signals' room. Speeds and accelerations count in
/// steps.
struct Moves {
  std::size_t steps = 0;
  /// states x signals x steps. For a followed state it is the move less where that ends, and for another signal the
  /// move less its equilibrium at the followed states.
  std::vector<double> taps;
  std::vector<double> lag;         ///< For each followed state: the steps by which it lags a steady speed.
  std::vector<double> speed_cost;  ///< states x signals: what a signal needs for a unit of speed,
  /// and an input for a unit of acceleration. For a state it is what a unit of speed may add in either direction.
  std::vector<double> inertia;
  std::vector<double> most_speed, most_acceleration;  ///< For each followed state, from the limits on rates and states.
  std::size_t foresight = 0;  ///< The steps for which it looks ahead for a target that will outrun the machine.
  double shared_braking = 1;  ///< How many followed states brake with one input, at most.
};

/// The width of the two moving averages that best smooth the moves of a valid law with a guide.
std::size_t best_width(const ControlLaw& law);

/// Its moves, so smoothed.
Moves moves_of(const ControlLaw& law, std::size_t width);

}  // namespace dualis::rt
