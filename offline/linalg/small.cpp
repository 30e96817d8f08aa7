// Factorisations for the small matrices of hot loops, where Eigen's set-up and temporaries cost more than the sums.
#include <cmath>

#include "offline/linalg/linalg.hpp"

namespace dualis::linalg {

Matrix semidefinite_root(const Matrix& M) {
  constexpr double lost_pivot = 1e-13;  // Of its diagonal entry: the rounding of a sum of some hundred squares.
  Matrix U = Matrix::Zero(M.rows(), M.rows());
  for (Index k = 0; k < M.rows(); ++k) {
    const double pivot = M(k, k) - U.col(k).head(k).squaredNorm();
    if (pivot <= lost_pivot * std::abs(M(k, k))) continue;
    U(k, k) = std::sqrt(pivot);
    for (Index j = k + 1; j < M.rows(); ++j) U(k, j) = (M(k, j) - U.col(k).head(k).dot(U.col(j).head(k))) / U(k, k);
  }
  return U;
}

void triangularise(Eigen::Ref<Matrix> M) {
  for (Index k = 0; k < M.cols(); ++k) {
    double* reflector = &M(k, k);
    const Index length = M.rows() - k;
    double norm = 0;
    for (Index i = 0; i < length; ++i) norm += reflector[i] * reflector[i];
    if (norm == 0) continue;
    norm = std::copysign(std::sqrt(norm), reflector[0]);
    reflector[0] += norm;
    const double scale = 1 / (norm * reflector[0]);
    for (Index j = k + 1; j < M.cols(); ++j) {
      double* column = &M(k, j);
      double overlap = 0;
      for (Index i = 0; i < length; ++i) overlap += reflector[i] * column[i];
      overlap *= scale;
      for (Index i = 0; i < length; ++i) column[i] -= overlap * reflector[i];
    }
    reflector[0] = -norm;
    for (Index i = 1; i < length; ++i) reflector[i] = 0;
  }
}

}  // namespace dualis::linalg
