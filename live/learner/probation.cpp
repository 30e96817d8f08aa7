// A loop's cost says little by itself: a new setpoint, a reference or dither raises it in any loop. So a copy of the
// loop runs on the model, driven by the prediction errors alone. Its signals are the part of the machine's motion that
// the model did not foresee, and while the model holds they cost what the noise was predicted to. The rest of the
// motion was foreseen, and since a model errs in proportion, its cost is allowed on top (docs/method.md, "Probation").
#include "live/learner/probation.hpp"

#include <algorithm>
#include <cmath>

#include "live/learner/loop_costs.hpp"
#include "offline/fit/least_squares.hpp"
#include "offline/linalg/product.hpp"
#include "offline/model/supported.hpp"
#include "rt/guard/responses.hpp"

namespace dualis {
namespace {

constexpr std::int64_t probation_settlings = 2;

// The factors by which a mean cost may pass the prediction. The shorter the mean, the fewer its degrees of freedom: a
// sixteenth of a settling time has about one, and a settling time four. Chance passes each about once in 10⁴
// probations.
constexpr double quick_means_per_settling = 16;
constexpr double quick_factor = 25;
constexpr double settled_factor = 6;
constexpr double whole_factor = 4;
// A loop that runs away at a limit has steady errors, which pass for a load. No load that a loop is meant to hold takes
// this share of an input's range.
constexpr double overwhelming_share = 0.6;

}  // namespace

Probation::Probation(const Model& model, const Weights& weights, const rt::ControlLaw& law, double accustomed)
    : weights_(weights),
      theta_(coefficients(supported(model))),
      under_errors_(supported(model), law),
      under_changes_(supported(model), law),
      settling_steps_(settling_of(supported(model), law)),
      level_(std::fmax(accustomed, noise_cost(supported(model), weights, law, probation_settlings * settling_steps_))),
      range_(as_vector(law.input_max) - as_vector(law.input_min)),
      mean_error_(Vector::Zero(theta_.rows())),
      mean_effort_(Vector::Zero(range_.size())) {}

// One step at rest fills the controller's lags.
Probation::Shadow::Shadow(const Model& model, const rt::ControlLaw& law)
    : controller(rt::linear_part(law)),
      z(Vector::Zero(model.layout().size())),
      y(Vector::Zero(model.B.rows())),
      u(Vector::Zero(model.B.cols())) {
  controller.act(as_span(y), as_span(u));
}

void Probation::Shadow::step(const Matrix& theta, const Vector& error) {
  linalg::multiply(y, theta, z);
  y += error;
  controller.act(as_span(y), as_span(u));
  regression::advance(z, as_span(y), as_span(u));
}

double Probation::cost_of(const Vector& y, const Vector& u) const {
  return y.dot(weights_.Q.lazyProduct(y)) + u.dot(weights_.R.lazyProduct(u));
}

void Probation::Means::add(double new_unexplained, double new_explained, double steps) {
  unexplained += (new_unexplained - unexplained) / steps;
  explained += (new_explained - explained) / steps;
}

void Probation::add(std::span<const double> measurement, std::span<const double> input, const Vector& error,
                    const Vector* load) {
  // A steady load is no fault of the controller's.
  const auto settling = static_cast<double>(settling_steps_);
  if (steps_ == 0 && load != nullptr) mean_error_ = *load;
  mean_error_ +=
      (error - mean_error_) / (load != nullptr ? settling : std::min(static_cast<double>(steps_ + 1), settling));
  error_change_ = error - mean_error_;
  under_errors_.step(theta_, error);
  under_changes_.step(theta_, error_change_);

  // The foreseen motion counts from its own level over the last settling time.
  y_rest_ = as_vector(measurement) - under_errors_.y;
  u_rest_ = as_vector(input) - under_errors_.u;
  if (steps_ == 0) {
    y_level_ = y_rest_;
    u_level_ = u_rest_;
  }
  y_rest_ -= y_level_;
  u_rest_ -= u_level_;
  y_level_ += y_rest_ / settling;
  u_level_ += u_rest_ / settling;

  const double unexplained = cost_of(under_changes_.y, under_changes_.u);
  const double explained = cost_of(y_rest_, u_rest_);
  const bool judged = !over();
  ++steps_;
  quick_.add(unexplained, explained, std::max(settling / quick_means_per_settling, 2.0));
  settled_.add(unexplained, explained, settling);
  whole_.add(unexplained, explained, static_cast<double>(std::min(steps_, probation_settlings * settling_steps_)));
  mean_effort_ += (under_errors_.u - mean_effort_) / std::max(settling / quick_means_per_settling, 2.0);
  if (!judged) return;
  if (!failure_ && (mean_effort_.array().abs() > overwhelming_share * range_.array()).any()) {
    failure_ = cost_of(under_errors_.y, under_errors_.u) / level_;
  }
  judge(quick_, quick_factor);
  judge(settled_, settled_factor);
  if (over()) judge(whole_, whole_factor);
}

bool Probation::over() const { return steps_ >= probation_settlings * settling_steps_; }

void Probation::judge(const Means& means, double factor) {
  const double allowed = factor * level_ + std::max(means.explained, settled_.explained);
  if (!failure_ && !(means.unexplained <= allowed)) failure_ = means.unexplained / level_;
}

}  // namespace dualis
