// Triangular factors of large matrices, in panels, so that nearly all the work is in the product kernel.
#include <algorithm>
#include <cmath>

#include "offline/linalg/linalg.hpp"
#include "offline/linalg/product.hpp"

namespace dualis::linalg {
namespace {

constexpr Index panel = 16;

}  // namespace

Matrix skipping_cholesky(const Matrix& M, const Vector& floors) {
  const Index n = M.rows();
  Matrix L = M.triangularView<Eigen::Lower>();
  Matrix negated;
  // Takes the columns from `first` up to `column` out of `count` columns from there on.
  const auto eliminate = [&](Index first, Index column, Index count) {
    negated = -L.block(column, first, count, column - first).transpose();
    multiply(L.block(column, column, n - column, count), L.block(column, first, n - column, column - first), negated,
             true);
  };
  for (Index start = 0; start < L.cols(); start += panel) {
    const Index end = std::min(start + panel, L.cols());
    eliminate(0, start, end - start);
    for (Index j = start; j < end; ++j) {
      eliminate(start, j, 1);
      L.col(j).head(j).setZero();
      if (L(j, j) > floors[j]) {
        L.col(j) /= std::sqrt(L(j, j));
      } else {
        L.col(j).setZero();
      }
    }
  }
  return L;
}

// By blocks, the inverse of [P 0; Q R] is [P⁻¹ 0; -R⁻¹ Q P⁻¹, R⁻¹].
Matrix inverse_lower(const Matrix& L) {
  const Index n = L.rows();
  if (n <= panel) return solve_lower(L, Matrix::Identity(n, n));
  const Index top = n / 2;
  const Index bottom = n - top;
  Matrix inverse = Matrix::Zero(n, n);
  inverse.topLeftCorner(top, top) = inverse_lower(L.topLeftCorner(top, top));
  inverse.bottomRightCorner(bottom, bottom) = inverse_lower(L.bottomRightCorner(bottom, bottom));
  inverse.bottomLeftCorner(bottom, top) =
      -product(inverse.bottomRightCorner(bottom, bottom),
               product(L.bottomLeftCorner(bottom, top), inverse.topLeftCorner(top, top)));
  return inverse;
}

}  // namespace dualis::linalg
