#pragma once

#include "offline/model/supported.hpp"
#include "offline/problem/controlled.hpp"

namespace dualis {

/// In seconds. A step counts as one if neither knows.
inline double period_of(const Model& model, const rt::ControlLaw& controller) {
  return model.dt.value_or(controller.dt.value_or(1));
}

/// A controller on a model, where the cost is of no interest.
inline ControlledProblem unweighted(const Model& model, const rt::ControlLaw& controller) {
  const Weights none{Matrix::Zero(model.A.rows(), model.A.rows()), Matrix::Zero(model.B.cols(), model.B.cols())};
  return controlled_problem(model, none, controller, {});
}

}  // namespace dualis
