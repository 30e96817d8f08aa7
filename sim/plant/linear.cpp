#include "sim/plant/linear.hpp"

#include <algorithm>
#include <limits>

#include "dualis/support/error.hpp"
#include "offline/fit/least_squares.hpp"
#include "offline/linalg/product.hpp"
#include "offline/model/supported.hpp"
#include "offline/problem/operating_point.hpp"
#include "sim/plant/parts.hpp"

namespace dualis::sim {
namespace {

// A model whose offset drives a state that no input reaches has no equilibrium, but can still be run.
OperatingPoint rest_of(const Model& model) {
  const Vector unlimited = Vector::Constant(model.B.cols(), std::numeric_limits<double>::infinity());
  try {
    return operating_point(model, {}, -unlimited, unlimited);
  } catch (const InputError&) {
    return {Vector::Zero(model.A.rows()), Vector::Zero(model.B.cols()), {}};
  }
}

Machine resting_at(Model model, const OperatingPoint& rest) {
  model.region.reset();
  model.warnings.clear();
  model.long_model.reset();
  model.frictionless.reset();
  model.friction.clear();
  model.knots.clear();
  model.undithered.clear();
  return {.states = model.states,
          .inputs = model.inputs,
          .dt = model.dt,
          .disturbances = model.states.size(),
          .make = [plant = LinearPlant(model, rest.input)] { return std::make_unique<LinearPlant>(plant); },
          .rest_state = by_rows(rest.state),
          .rest_input = by_rows(rest.input),
          .linear = model,
          .parts = LinearParts{model, true}};
}

}  // namespace

LinearPlant::LinearPlant(const Model& model, Vector rest_input)
    : dynamics_(terms_of(model)),
      lags_(model.lags),
      rest_input_(std::move(rest_input)),
      state_(Vector::Zero(model.A.rows())),
      regressors_(Vector::Zero(model.A.cols() + model.B.cols())),
      terms_(Vector::Ones(dynamics_.cols())) {}

void LinearPlant::reset(std::span<const double> state) {
  state_ = as_vector(state);
  for (int lag = 0; lag < lags_; ++lag) regression::advance(regressors_, state, as_span(rest_input_));
}

void LinearPlant::measure(std::span<double> state) const {
  for (Index i = 0; double& value : state) value = state_[i++];
}

// A small plant spends most of a step on the calls that move and multiply its few numbers, so it makes none.
void LinearPlant::advance(std::span<const double> input, std::span<const double> disturbance) {
  constexpr Index few_terms = 64;
  Index filled = 0;
  const auto append = [&](std::span<const double> values) {
    for (const double value : values) terms_[filled++] = value;
  };
  if (lags_ > 1) {
    regression::advance(regressors_, as_span(state_), input);
    append(as_span(regressors_));
  } else {
    append(as_span(state_));
    append(input);
  }
  append(disturbance);
  if (dynamics_.size() > few_terms) return linalg::multiply(state_, dynamics_, terms_);
  for (Index i = 0; i < state_.size(); ++i) {
    double sum = 0;
    for (Index j = terms_.size(); j-- > 0;) sum += dynamics_(i, j) * terms_[j];
    state_[i] = sum;
  }
}

void LinearPlant::take_dynamics(const Matrix& terms) {
  if (terms.rows() == dynamics_.rows() && terms.cols() == dynamics_.cols()) dynamics_ = terms;
}

Machine linear_machine(Model model) {
  validate(model);
  const OperatingPoint rest = rest_of(model);
  return resting_at(std::move(model), rest);
}

Machine posterior_machine(const Model& fitted, const Noise& noise) {
  const Model& model = supported(fitted);
  if (!model.region) throw InputError("the model is exact (it has no \"gram\"), so it has no posterior to draw from");
  return resting_at(posterior_sample(model, noise, Purpose::posterior, 0), rest_of(fitted));
}

}  // namespace dualis::sim
