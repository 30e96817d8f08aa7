#pragma once

#include <optional>
#include <vector>

#include "offline/problem/budget.hpp"
#include "offline/problem/equilibria.hpp"

namespace dualis {

/// Trajectories of a model from rest to rest, each of which moves one holdable state smoothly by 1: [y; u] less where
/// it ends, with a column for each step. They are the quickest that hold little above `frequency`, in radians per step,
/// and last at most `most_steps`. `ranges` weighs the inputs against one another. Empty if no feedback stabilises the
/// model. Throws `Interruption`.
std::optional<std::vector<Matrix>> quick_moves(const Model& model, const Holdable& held, const Vector& ranges,
                                               double frequency, Index most_steps, const Budget& budget);

}  // namespace dualis
