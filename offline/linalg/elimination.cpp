// Gaussian elimination with partial pivoting, without Eigen's set-up and temporaries. A large system goes in panels of
// columns, so that nearly all the work is in the product kernel. A small one is a single panel.
#include <algorithm>
#include <cmath>

#include "offline/linalg/linalg.hpp"
#include "offline/linalg/product.hpp"

namespace dualis::linalg {
namespace {

constexpr Index pivots_per_panel = 8;

// Applies the pivots from `first` to `end` of A to a column, as far down as `last_row`. A holds its entries below the
// diagonal negated, and the diagonal inverted.
void apply_pivots(const Matrix& A, Index first, Index end, Index last_row, double* column) {
  for (Index k = first; k < end; ++k) {
    const double factor = column[k] *= A(k, k);
    for (Index i = k + 1; i < last_row; ++i) column[i] += A(i, k) * factor;
  }
}

// Finds the pivots of one panel, and returns the sign that they add to the determinant.
double factorise_panel(Matrix& A, Matrix& B, Index first, Index end) {
  const Index n = A.rows();
  double sign = 1;
  for (Index k = first; k < end; ++k) {
    Index pivot = k;
    for (Index i = k + 1; i < n; ++i) {
      if (std::abs(A(i, k)) > std::abs(A(pivot, k))) pivot = i;
    }
    if (pivot != k) {
      A.row(k).tail(n - first).swap(A.row(pivot).tail(n - first));
      B.row(k).swap(B.row(pivot));
      sign = -sign;
    }
    A(k, k) = 1 / A(k, k);
    sign *= std::isfinite(A(k, k)) ? std::copysign(1.0, A(k, k)) : 0;
    for (Index i = k + 1; i < n; ++i) A(i, k) = -A(i, k);
    for (Index j = k + 1; j < end; ++j) apply_pivots(A, k, k + 1, n, &A(0, j));
  }
  return sign;
}

}  // namespace

double solve_in_place(Matrix& A, Matrix& B) {
  const Index n = A.rows();
  double sign = 1;
  for (Index first = 0; first < n; first += pivots_per_panel) {
    const Index end = std::min(first + pivots_per_panel, n);
    sign *= factorise_panel(A, B, first, end);
    for (Index j = end; j < n; ++j) apply_pivots(A, first, end, end, &A(0, j));
    for (Index j = 0; j < B.cols(); ++j) apply_pivots(A, first, end, end, &B(0, j));
    if (end == n) break;
    const auto multipliers = A.block(end, first, n - end, end - first);
    multiply(A.bottomRightCorner(n - end, n - end), multipliers, A.block(first, end, end - first, n - end), true);
    multiply(B.bottomRows(n - end), multipliers, B.middleRows(first, end - first), true);
  }
  // What is left above the diagonal is triangular with a unit diagonal.
  for (Index end = n; end > 0; end -= pivots_per_panel) {
    const Index first = std::max<Index>(end - pivots_per_panel, 0);
    for (Index j = 0; j < B.cols(); ++j) {
      for (Index k = end - 1; k > first; --k) {
        const double known = B(k, j);
        for (Index i = first; i < k; ++i) B(i, j) -= A(i, k) * known;
      }
    }
    if (first == 0) break;
    A.block(0, first, first, end - first) *= -1;
    multiply(B.topRows(first), A.block(0, first, first, end - first), B.middleRows(first, end - first), true);
  }
  return sign;
}

}  // namespace dualis::linalg
