#include "sim/plant/linear.hpp"

#include <algorithm>
#include <limits>

#include "dualis/rt/error.hpp"
#include "offline/fit/least_squares.hpp"
#include "offline/linalg/linalg.hpp"
#include "offline/linalg/product.hpp"
#include "offline/problem/operating_point.hpp"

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

}  // namespace

LinearPlant::LinearPlant(const Model& model, Vector rest_input)
    : dynamics_(model.A.rows(), model.A.cols() + model.B.cols() + model.A.rows() + 1),
      lags_(model.lags),
      rest_input_(std::move(rest_input)),
      state_(Vector::Zero(model.A.rows())),
      regressors_(Vector::Zero(model.A.cols() + model.B.cols())),
      terms_(Vector::Ones(dynamics_.cols())) {
  dynamics_ << model.A, model.B, linalg::cholesky(model.noise_covariance).value(), model.offset;
}

void LinearPlant::reset(std::span<const double> state) {
  state_ = as_vector(state);
  for (int lag = 0; lag < lags_; ++lag) regression::advance(regressors_, state, as_span(rest_input_));
}

void LinearPlant::measure(std::span<double> state) const { std::copy_n(state_.data(), state.size(), state.data()); }

void LinearPlant::advance(std::span<const double> input, std::span<const double> disturbance) {
  regression::advance(regressors_, as_span(state_), input);
  terms_.head(regressors_.size()) = regressors_;
  terms_.segment(regressors_.size(), state_.size()) = as_vector(disturbance);
  linalg::multiply(state_, dynamics_, terms_);
}

Machine linear_machine(Model model) {
  validate(model);
  const OperatingPoint rest = rest_of(model);
  model.region.reset();
  model.warnings.clear();
  model.long_model.reset();
  model.undithered.clear();
  return {.states = model.states,
          .inputs = model.inputs,
          .dt = model.dt,
          .disturbances = model.states.size(),
          .make = [plant = LinearPlant(model, rest.input)] { return std::make_unique<LinearPlant>(plant); },
          .rest_state = by_rows(rest.state),
          .rest_input = by_rows(rest.input),
          .linear = model};
}

}  // namespace dualis::sim
