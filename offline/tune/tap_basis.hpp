#pragma once

#include "offline/linalg/taps.hpp"

namespace dualis {

/// The taps Q(z) that a program may choose, as a linear function of its unknowns ξ. Each entry of Q has the same
/// shapes, whose coefficients are neighbours in ξ.
struct TapBasis {
  Matrix shapes;  ///< A row for each tap, and a column for each shape.
  Index inputs = 0, measurements = 0;

  [[nodiscard]] Index size() const { return shapes.cols() * inputs * measurements; }

  [[nodiscard]] linalg::Taps taps(const Vector& xi) const {
    linalg::Taps Q(shapes.rows(), inputs, measurements);
    linalg::multiply(Eigen::Map<Matrix>(Q.stack().data(), shapes.rows(), inputs * measurements), shapes,
                     Eigen::Map<const Matrix>(xi.data(), shapes.cols(), inputs * measurements));
    return Q;
  }
};

/// Straight lines between `count` knots, which are neighbours at first and then ever further apart, over `taps` taps.
inline Matrix hat_shapes(Index count, Index taps) {
  const auto knot = [&](Index k) {
    const double share = static_cast<double>(k) / static_cast<double>(count);
    return k + static_cast<Index>(static_cast<double>(taps - count) * share * share);
  };
  Matrix shapes = Matrix::Zero(taps, count);
  for (Index k = 0; k < count; ++k) {
    for (Index t = knot(k); t < knot(k + 1); ++t) {
      const double share = static_cast<double>(t - knot(k)) / static_cast<double>(knot(k + 1) - knot(k));
      shapes(t, k) = 1 - share;
      if (k + 1 < count) shapes(t, k + 1) = share;
    }
  }
  return shapes;
}

}  // namespace dualis
