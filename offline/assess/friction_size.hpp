#pragma once

#include <optional>

#include "dualis/offline/model.hpp"

namespace dualis::trust {

/// What the balance of an input shows.
struct MeasuredFriction {
  double unexplained = 1;  ///< The share of that input's variance,
  double left = 1;         ///< and the share that this is of what is unexplained with no friction.
  std::optional<rt::Friction> friction{};
};

/// The friction on the motion of one measurement, which may be a position or the speed itself. `samples` has a column
/// of measurements and inputs for each step, and one of NaN between two runs. Nothing if too little of it moves.
/// `dead_time` is the longest that is tried, since any would fit a loop that hunts at one frequency.
MeasuredFriction measure_friction(const Matrix& samples, const Model& model, Index state, Index dead_time);

}  // namespace dualis::trust
