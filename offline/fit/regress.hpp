#pragma once

#include <optional>

#include "offline/linalg/linalg.hpp"

namespace dualis::trust {

/// What `regress` adds to a unit diagonal. It is well above the rounding of the sums.
inline constexpr double regress_ridge = 1e-11;

/// G⁻¹ C, the least-squares coefficients for the regressors' sums of products G and their sums of products C with the
/// targets. It is for a check and not for a model: regressors that are constant or depend on others do no harm.
inline Matrix regress(const Matrix& G, const Matrix& C) {
  const Vector scale = (G.diagonal().array() > 0).select(G.diagonal().array().rsqrt(), 0);
  Matrix unit = scale.asDiagonal() * G * scale.asDiagonal();
  unit.diagonal().setConstant(1 + regress_ridge);
  const std::optional<Matrix> L = linalg::cholesky(unit);
  if (!L) return Matrix::Zero(C.rows(), C.cols());
  return scale.asDiagonal() * linalg::solve_upper(L->transpose(), linalg::solve_lower(*L, scale.asDiagonal() * C));
}

}  // namespace dualis::trust
