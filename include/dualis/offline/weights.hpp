#pragma once

#include <vector>

#include "dualis/offline/matrix.hpp"
#include "dualis/offline/model.hpp"

namespace dualis {

/// The cost of one step is yᵀ Q y + uᵀ R u, in deviations from the operating point.
struct Weights {
  Matrix Q;  ///< states x states, positive semidefinite.
  Matrix R;  ///< inputs x inputs, positive semidefinite.
};

/// Weights with these diagonals.
Weights diagonal_weights(const std::vector<double>& q, const std::vector<double>& r);

/// Throws `InputError` unless both weights fit the model and are finite, symmetric and positive semidefinite up to
/// rounding, whatever the units.
void validate(const Weights& weights, const Model& model);

}  // namespace dualis
