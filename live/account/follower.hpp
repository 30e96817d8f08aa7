#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "dualis/offline/reference.hpp"
#include "dualis/rt/stepper.hpp"

namespace dualis::live {

/// Gives a stepper's controller the targets of a reference. One with no governor gets each as a plain setpoint. Only
/// the constructor allocates.
class Follower {
 public:
  /// The reference must be valid for these states, and outlive it. `dt` is the period of a tick.
  Follower(const Reference& reference, const std::vector<std::string>& states, double dt);

  /// Before tick number `tick`.
  void aim(rt::Stepper& stepper, std::int64_t tick) noexcept;
  /// Writes that tick's targets into their places in a whole measurement.
  void fill(std::int64_t tick, std::span<double> target) const noexcept;

 private:
  static constexpr Index unnamed = -1;

  const Reference& reference_;
  double dt_;
  std::vector<Index> rows_;  // Of the reference, for each state.
  std::vector<double> samples_;
};

}  // namespace dualis::live
