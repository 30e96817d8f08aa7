#pragma once

#include <vector>

#include "dualis/live/contest.hpp"
#include "dualis/live/rig.hpp"
#include "dualis/offline/reference.hpp"

namespace dualis::live {

/// Its speed rises and falls as a parabola.
Reference smooth_move(const std::string& state, double from, double to, double seconds);

/// What each controller of a contest is put through, from rest: a step of load, and under that a move.
struct Course {
  Index state = 0;
  Vector home;        ///< The setpoint at the start.
  Vector weights;     ///< Of each state's error. That of the moved one is 1.
  Vector load;        ///< On each input, unknown to the controller.
  double goal = 0;    ///< Of the moved state.
  double period = 0;  ///< The controller's, in seconds. The rest count those.
  Index loaded = 0, glide = 0, settle = 0;

  [[nodiscard]] Index length() const { return loaded + glide + settle; }
  /// The targets of the moved state, which has this name.
  [[nodiscard]] Reference way(const std::string& name) const;
  /// The same in each period.
  [[nodiscard]] std::vector<double> targets() const;
};

/// The figures of a trace of the course. `noise` is the standard deviation of the moved state at rest.
Bout judged(const Course& course, Matrix trace, double noise);

/// The trace of a law on a model, within its limits and with no noise. The model rests at the course's home under
/// `holding`.
Matrix on_model(const Course& course, const Model& model, rt::ControlLaw law, const Vector& holding);

}  // namespace dualis::live
