#pragma once

#include "dualis/offline/model.hpp"
#include "dualis/rt/controller.hpp"

namespace dualis {

/// A model under the real-time controller itself, in deviations, from rest.
class SimulatedLoop {
 public:
  /// The law's setpoint and its input must be zero.
  SimulatedLoop(const Model& model, const rt::ControlLaw& law);

  /// Sets `u` from `y`.
  void command();
  /// Tells the controller of `u`, and moves on to the next `y`. `push` is added to that, as the model's noise is.
  void advance(const Vector& push = {});

  rt::Controller controller;
  Vector y, u;
  Vector load;  ///< The machine gets this added to `u`.

 private:
  Matrix columns_;  // [A B]ᵀ.
  Vector z_, loaded_;
};

/// What moves a loop that was at rest. Each may be left empty.
struct Stimulus {
  Vector setpoint{};  ///< A step of it.
  Vector load{};      ///< A step of load on the inputs.
  Matrix pushes{};    ///< Column t is added to the measurement after step t, as the model's noise is.
  Matrix dither{};    ///< Column t is added to the command of step t, and the controller is told.
};

/// The deviations [y; u] of a loop with the real-time controller itself, with a column for each step. It is the linear
/// loop: there is no noise, no limit and no governor.
Matrix simulate_loop(const Model& model, const rt::ControlLaw& law, const Stimulus& stimulus, Index steps);

}  // namespace dualis
