#include "live/tune/trend.hpp"

#include <cmath>

namespace dualis::live {

Trend::Trend(const Matrix& samples) : mean(samples.rowwise().mean()) {
  const Vector time = Vector::LinSpaced(samples.cols(), -0.5, 0.5);
  rise = (samples.colwise() - mean).lazyProduct(time) / time.squaredNorm();
  residuals = (samples.colwise() - mean) - rise.lazyProduct(time.transpose());
  scatter = residuals.rowwise().norm() / std::sqrt(static_cast<double>(samples.cols() - 2));
}

Index Trend::departure(const Vector& clear, Index width) const {
  Index found = -1;
  for (Index t = 0, calm = 1; t + width <= residuals.cols(); ++t) {
    const bool is_beyond = (residuals.middleCols(t, width).rowwise().mean().cwiseAbs().array() > clear.array()).any();
    if (is_beyond && calm > 0) found = t;
    calm = is_beyond ? 0 : 1;
  }
  return found;
}

}  // namespace dualis::live
