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
  Matrix L = M;
  Matrix negated;
  for (Index start = 0; start < L.cols(); start += panel) {
    const Index end = std::min(start + panel, L.cols());
    // The earlier panels are taken out of this one at once, and its own columns one by one.
    if (start > 0) {
      negated = -L.block(start, 0, end - start, start).transpose();
      multiply(L.block(start, start, n - start, end - start), L.block(start, 0, n - start, start), negated, true);
    }
    for (Index j = start; j < end; ++j) {
      double* column = L.col(j).data();
      for (Index k = start; k < j; ++k) {
        const double factor = L(j, k);
        for (Index i = j; i < n; ++i) column[i] -= factor * L(i, k);
      }
      const bool independent = column[j] > (floors.size() > 0 ? floors[j] : 0);
      const double root = std::sqrt(independent ? column[j] : 1);
      for (Index i = 0; i < n; ++i) column[i] = independent && i >= j ? column[i] / root : 0;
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
