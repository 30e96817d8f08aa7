#pragma once

#include <cstdint>
#include <vector>

#include "dualis/offline/policy.hpp"

namespace dualis::sim {

/// The expected cost of a loop's first steps from rest, in two parts.
struct EpochCost {
  double from_noise = 0;
  double from_dither = 0;  ///< For white dither of unit variance on every input.
};

/// Computes it from the loop's impulse responses on a linear plant, without limits.
EpochCost epoch_cost(const Model& plant, const Weights& weights, const rt::ControlLaw& law, std::int64_t steps);

/// `nominal`, with dither in the first epoch that raises its expected cost on `plant` to that of `dual`. The plant must
/// outlive it.
Policy greedy_policy(const Model& plant, Policy nominal, Policy dual);

}  // namespace dualis::sim
