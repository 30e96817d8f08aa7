#pragma once

#include "dualis/offline/matrix.hpp"

namespace dualis::live {

/// The straight line through each row of some samples.
struct Trend {
  /// There must be at least three columns.
  explicit Trend(const Matrix& samples);

  /// The last column from which the mean of `width` residuals goes beyond `clear`, in any row. It is negative if none
  /// does.
  [[nodiscard]] Index departure(const Vector& clear, Index width) const;

  Vector mean, rise;  ///< The second is over all the columns.
  Matrix residuals;
  Vector scatter;  ///< Their root mean square.
};

}  // namespace dualis::live
