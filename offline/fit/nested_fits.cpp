// With the regressors ordered by lag, each column of Cholesky's factor takes one more regressor out of the residuals.
// So one factorisation gives the fits of all orders, on the same windows.
#include "offline/fit/nested_fits.hpp"

#include <algorithm>
#include <cmath>

#include "offline/fit/least_squares.hpp"
#include "offline/linalg/linalg.hpp"
#include "offline/linalg/product.hpp"

namespace dualis {

NestedFits::NestedFits(const LagGram& gram, Index first)
    : width_(gram.width - first),
      past_(gram.lags * width_),
      count_(static_cast<double>(gram.count)),
      floors_(std::pow(regression::least_independent_share, 2) * gram.typical.tail(width_)),
      mean_(gram.mean.segment(first, width_)) {
  std::vector<Index> order;
  for (Index lag = 1; lag <= gram.lags + 1; ++lag) {
    for (Index signal = first; signal < gram.width; ++signal)
      order.push_back(gram.index(signal, lag % (gram.lags + 1)));
  }
  Matrix moments(past_ + width_ + 1, past_ + width_);
  moments << gram.scatter(order, order), gram.mean(order).transpose();
  factor_ = linalg::skipping_cholesky(moments, floors_.replicate(gram.lags + 1, 1));

  residuals_.emplace_back(moments.block(past_, past_, width_, width_));
  for (Index lag = 0; lag < gram.lags; ++lag) {
    const auto explained = factor_.block(past_, lag * width_, width_, width_);
    residuals_.emplace_back(residuals_.back() - linalg::product(explained, explained.transpose()));
  }
}

// Leaving out a regressor adds its coefficient's square, over that coefficient's variance.
Matrix NestedFits::residuals_without_offset(Index order) const {
  const Vector whitened_mean = factor_.bottomRows(1).leftCols(order * width_).transpose();
  const Vector offset = mean_ - linalg::product(factor_.block(past_, 0, width_, order * width_), whitened_mean);
  return residuals(order) + linalg::product(offset, offset.transpose()) / (1 / count_ + whitened_mean.squaredNorm());
}

Vector NestedFits::innovations(Index order) const {
  return linalg::skipping_cholesky(residuals(order), floors_).diagonal().cwiseAbs2();
}

Matrix NestedFits::weights(Index signal) const {
  const Index target = past_ + signal;
  Vector all = Vector::Zero(past_ + width_);
  all[target] = 1;
  for (Index j = target; j-- > 0;) {
    if (factor_(j, j) == 0) continue;
    all[j] = -factor_.col(j).segment(j + 1, target - j).dot(all.segment(j + 1, target - j)) / factor_(j, j);
  }
  Matrix by_lag(width_, past_ / width_ + 1);
  by_lag << all.tail(width_), all.head(past_).reshaped(width_, past_ / width_);
  return by_lag;
}

double floored_log_determinant(const Matrix& scatter, const Vector& floors) {
  const Vector pivots = linalg::skipping_cholesky(scatter, floors).diagonal().cwiseAbs2();
  return pivots.cwiseMax(floors).array().log().sum();
}

}  // namespace dualis
