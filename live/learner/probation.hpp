#pragma once

#include <cstdint>
#include <span>

#include "dualis/offline/model.hpp"
#include "dualis/offline/weights.hpp"
#include "dualis/rt/controller.hpp"

namespace dualis {

/// Compares what a running loop costs with what its model predicts. Times are the model's steps.
class Probation {
 public:
  /// The loop is held to the larger of its predicted cost and `accustomed`, which is what the one before it had.
  Probation(const Model& model, const Weights& weights, const rt::ControlLaw& law, double accustomed);

  /// Takes a sample, and the error with which the model predicted it. `load` is the errors' mean so far, or null if
  /// that is not known, as at the start of a run.
  void add(std::span<const double> measurement, std::span<const double> input, const Vector& error, const Vector* load);

  /// Until the loop's answer to a knock on any input stays within 2% of its peak.
  [[nodiscard]] std::int64_t settling_steps() const { return settling_steps_; }
  [[nodiscard]] bool over() const;
  /// If the loop did clearly worse than predicted before that, by what factor.
  [[nodiscard]] std::optional<double> failure() const { return failure_; }
  /// What the prediction errors have cost of late.
  [[nodiscard]] double cost() const { return whole_.unexplained; }

 private:
  // The linear loop on the model.
  struct Shadow {
    rt::Controller controller;
    Vector z, y, u;

    Shadow(const Model& model, const rt::ControlLaw& law);
    void step(const Matrix& theta, const Vector& error);
  };
  // Fading means of the two parts of the cost.
  struct Means {
    double unexplained = 0;
    double explained = 0;

    void add(double new_unexplained, double new_explained, double steps);
  };
  [[nodiscard]] double cost_of(const Vector& y, const Vector& u) const;
  void judge(const Means& means, double factor);

  Weights weights_;
  Matrix theta_;
  Shadow under_errors_, under_changes_;  // Driven by the errors, and by those less their mean.
  std::int64_t settling_steps_;
  double level_;
  std::int64_t steps_ = 0;
  Vector range_, mean_error_, mean_effort_;  // The effort is the input that the errors call for.
  Vector error_change_, y_level_, u_level_, y_rest_, u_rest_;
  Means quick_, settled_, whole_;
  std::optional<double> failure_;
};

}  // namespace dualis
