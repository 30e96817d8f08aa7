#pragma once

#include <vector>

#include "dualis/offline/model.hpp"

namespace dualis {

/// The typical sizes of the measurements, and then the inputs.
Vector signal_sizes(const Model& model);

/// The ways in which a model's equilibrium can be moved.
struct Holdable {
  std::vector<Index> states;  ///< As many measurements as the inputs can hold apart from one another, in order.
  Matrix directions;          ///< For each, the change of [y; u] that moves it by 1, and the others not.
};

/// The `preferred` measurements come first in the choice.
Holdable holdable(const Model& model, const std::vector<std::size_t>& preferred);

}  // namespace dualis
