#pragma once

#include "offline/problem/problem.hpp"

namespace dualis {

/// A model and a finished controller, on one design state.
struct ControlledProblem {
  Problem problem;
  Taps taps;
};

/// Puts the two together, even if the controller keeps more lagged samples than the model needs, or fewer. Their
/// measurements and inputs must agree in number.
ControlledProblem controlled_problem(const Model& model, const Weights& weights, const rt::ControlLaw& controller,
                                     const std::vector<double>& integral_weights);

}  // namespace dualis
