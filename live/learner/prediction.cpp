#include "live/learner/prediction.hpp"

#include "offline/fit/least_squares.hpp"
#include "offline/linalg/linalg.hpp"
#include "offline/linalg/product.hpp"

namespace dualis {

void OneStepPredictor::use(const Model& model) {
  const Region& region = model.region.value();
  theta_ = coefficients(model);
  offset_ = model.offset;
  whitener_ = linalg::inverse_lower(linalg::definite_root(model.noise_covariance));
  inverse_root_ = linalg::inverse_lower(linalg::definite_root(region.gram));
  mean_ = region.mean.value_or(Vector::Zero(theta_.cols()));
  layout_ = model.layout();
  whitened_theta_ = linalg::product(whitener_, theta_);
  if (lags_ == model.lags) return;
  lags_ = model.lags;
  run_length_ = 0;
  z_ = centred_ = scaled_ = Vector::Zero(theta_.cols());
  error_.setZero(theta_.rows());
}

bool OneStepPredictor::add(std::span<const double> measurement, std::span<const double> input, bool follows) {
  if (lags_ == 0) return false;
  if (!follows) run_length_ = 0;
  const bool predicted = run_length_ == lags_;
  if (predicted) {
    predict(z_, error_);
    error_ = as_vector(measurement) - error_;
    centred_ = z_ - mean_;
  } else {
    ++run_length_;
  }
  regression::advance(z_, measurement, input);
  return predicted;
}

void OneStepPredictor::predict(const Vector& z, Vector& measurement) const {
  linalg::multiply(measurement, theta_, z);
  measurement += offset_;
}

void OneStepPredictor::input_effects(const Vector& z, Matrix& effects) const {
  effects.setZero(layout_.ny, layout_.nu);
  for (Index i = layout_.ny * layout_.lags; i < z.size(); i += layout_.nu) {
    for (Index j = 0; j < layout_.nu; ++j) effects.col(j) += z[i + j] * whitened_theta_.col(i + j);
  }
}

void OneStepPredictor::whiten(const Vector& error, Vector& whitened) const {
  linalg::multiply(whitened, whitener_, error);
}

double OneStepPredictor::leverage(const Vector& z) const {
  linalg::multiply(scaled_, inverse_root_, z);
  return scaled_.squaredNorm();
}

}  // namespace dualis
