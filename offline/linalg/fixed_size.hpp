#pragma once

#include <cmath>

#include "dualis/offline/matrix.hpp"

// On a plant of a few states, an iteration spends its time on calls, loops and allocation. Compiled for that size, the
// same code is several times as fast.
namespace dualis::linalg {

/// Calls `task` with a square matrix whose type has this size fixed if it is small, and dynamic otherwise.
template <class Task>
auto with_square_type(Index size, Task task) {
  switch (size) {
    case 1:
      return task(Eigen::Matrix<double, 1, 1>());
    case 2:
      return task(Eigen::Matrix2d());
    case 3:
      return task(Eigen::Matrix3d());
    case 4:
      return task(Eigen::Matrix4d());
    default:
      return task(Matrix());
  }
}

/// `solve_in_place` at a fixed size, by Gaussian elimination with partial pivoting.
template <int Size, int Columns, int Order>
requires(Size != Eigen::Dynamic) double solve_in_place(Eigen::Matrix<double, Size, Size>& A,
                                                       Eigen::Matrix<double, Size, Columns, Order>& B) {
  double sign = 1;
  for (int k = 0; k < Size; ++k) {
    for (int i = k + 1; i < Size; ++i) {
      if (!(std::abs(A(i, k)) > std::abs(A(k, k)))) continue;
      A.row(k).swap(A.row(i));
      B.row(k).swap(B.row(i));
      sign = -sign;
    }
    const double inverse = 1 / A(k, k);
    sign *= std::isfinite(inverse) ? std::copysign(1.0, inverse) : 0;
    A.row(k) *= inverse;
    B.row(k) *= inverse;
    for (int i = k + 1; i < Size; ++i) {
      B.row(i) -= A(i, k) * B.row(k);
      A.row(i) -= A(i, k) * A.row(k);
    }
  }
  for (int k = Size - 1; k > 0; --k) {
    for (int i = 0; i < k; ++i) B.row(i) -= A(i, k) * B.row(k);
  }
  return sign;
}

}  // namespace dualis::linalg
