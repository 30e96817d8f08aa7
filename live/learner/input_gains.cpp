#include "live/learner/input_gains.hpp"

#include <algorithm>

#include "offline/linalg/product.hpp"

namespace dualis {
namespace {

// The square of six standard errors. Chance gives that once in 5e8.
constexpr double decisive_chi2 = 36;

}  // namespace

void InputGains::add(const Vector& error, const Matrix& effects, const Vector& z, double steps) {
  if (weighted_regressors_.rows() != z.size()) {
    count_ = 0;
    products_ = squares_ = Vector::Zero(effects.cols());
    weighted_regressors_.setZero(z.size(), effects.size());
  }
  const double kept = 1 - 1 / steps;
  count_ = kept * count_ + 1;
  for (Index j = 0; j < effects.cols(); ++j) {
    products_[j] = kept * products_[j] + error.dot(effects.col(j));
    squares_[j] = kept * squares_[j] + effects.col(j).squaredNorm();
  }
  weighted_regressors_ *= kept;
  linalg::multiply(weighted_regressors_, z, Eigen::Map<const Matrix>(effects.data(), 1, effects.size()), true);
}

bool InputGains::outside(double low, double high, double least_share, const OneStepPredictor& predictor) const {
  if (weighted_regressors_.rows() != predictor.regressors().size()) return false;
  const Index states = predictor.error().size();
  for (Index j = 0; j < squares_.size(); ++j) {
    if (!(products_[j] * products_[j] >= std::max(least_share * count_, decisive_chi2) * squares_[j])) continue;
    const double slope = products_[j] / squares_[j];
    const double explained = slope * products_[j];
    if (!(1 + slope < low || 1 + slope > high)) continue;
    double leverage = 0;
    for (Index i = 0; i < states; ++i) leverage += predictor.leverage(weighted_regressors_.col(j * states + i));
    if (explained > decisive_chi2 * (1 + leverage / squares_[j])) return true;
  }
  return false;
}

}  // namespace dualis
