#pragma once

#include <cstdint>

#include "dualis/offline/tune.hpp"

namespace dualis {

/// What to add to a running controller's commands, so that its successor is as good as it can be.
struct Exploration {
  Matrix offsets;  ///< A row for each input, and a column for each step.
  Vector swing;    ///< The standard deviation that it gives each input.
  Model expected;  ///< The model that the log supports, with the Gram matrix that it would then have.
};

/// `room` has the most that each measurement may move by on the model, then the largest standard deviation of each
/// input, and then the most that each of the controller's own commands may move by. The tuning must be certified.
Exploration plan_exploration(const Model& model, const Tuning& tuning, const Vector& room, Index steps,
                             std::uint64_t seed);

/// The log of the factor by which `tune` would lower its load error, if it had the expected model's data. Throws
/// `Cancelled` once the options' `cancel` is set.
double worth_of(const Exploration& plan, const Model& model, const TuneOptions& options);

}  // namespace dualis
