#include <Eigen/Cholesky>
#include <Eigen/LU>
#include <Eigen/QR>
#include <algorithm>
#include <cmath>
#include <numeric>

#include "offline/linalg/allowances.hpp"
#include "offline/linalg/linalg.hpp"

namespace dualis::linalg {
namespace {

// Up to this size, Eigen's set-up and temporaries cost more than the sums.
constexpr Index most_small_rows = 8;

// X = T⁻¹ X for a triangular T, from its first row on or from its last.
Matrix substitute(const Matrix& T, Matrix X, bool lower) {
  const Index n = T.rows();
  for (Index step = 0; step < n; ++step) {
    const Index i = lower ? step : n - 1 - step;
    const Index first = lower ? 0 : i + 1;
    for (Index j = 0; j < X.cols(); ++j) {
      double rest = X(i, j);
      for (Index k = first; k < first + step; ++k) rest -= T(i, k) * X(k, j);
      X(i, j) = rest / T(i, i);
    }
  }
  return X;
}

// Householder reflections, each for the longest column that is left.
PivotedQr small_pivoted_qr(const Matrix& M) {
  const Index rows = M.rows();
  PivotedQr qr{Matrix::Identity(rows, rows), M, Eigen::VectorXi(M.cols())};
  std::iota(qr.columns.begin(), qr.columns.end(), 0);
  for (Index k = 0; k < std::min(rows, M.cols()); ++k) {
    Index pivot = 0;
    const double norm =
        std::sqrt(qr.R.bottomRightCorner(rows - k, M.cols() - k).colwise().squaredNorm().maxCoeff(&pivot));
    if (!(norm > 0)) break;
    qr.R.col(k).swap(qr.R.col(k + pivot));
    std::swap(qr.columns[k], qr.columns[k + pivot]);
    auto reflector = qr.R.col(k).tail(rows - k);
    const double length = std::copysign(norm, reflector[0]);
    reflector[0] += length;
    const auto reflect = [&](auto x) { x -= reflector.dot(x) / length / reflector[0] * reflector; };
    for (Index j = k + 1; j < M.cols(); ++j) reflect(qr.R.col(j).tail(rows - k));
    for (Index i = 0; i < rows; ++i) reflect(qr.Q.row(i).tail(rows - k).transpose());
    reflector.setZero();
    reflector[0] = -length;
  }
  return qr;
}

}  // namespace

Matrix symmetrised(const Matrix& M) { return 0.5 * (M + M.transpose()); }

std::optional<Matrix> cholesky(const Matrix& M) {
  // From here on, the product kernel's wider vectors beat Eigen's.
  constexpr Index large = 96;
  if (M.rows() >= large || M.rows() <= most_small_rows) {
    Matrix L = skipping_cholesky(M, Vector());
    if (!(L.diagonal().array() > 0).all() || !L.allFinite()) return std::nullopt;
    return L;
  }
  const Eigen::LLT<Matrix> factor(M);
  if (factor.info() != Eigen::Success) return std::nullopt;
  Matrix L = factor.matrixL();
  if (!L.allFinite()) return std::nullopt;
  return L;
}

Matrix definite_root(const Matrix& M) {
  if (auto L = cholesky(M)) return *std::move(L);
  Matrix raised = symmetrised(M);
  raised.diagonal() *= 1 + 2 * allowance::definite(M.rows());
  return cholesky(raised).value();
}

Matrix solve_lower(const Matrix& L, const Matrix& B) {
  return L.rows() > most_small_rows ? Matrix(L.triangularView<Eigen::Lower>().solve(B)) : substitute(L, B, true);
}

Matrix solve_upper(const Matrix& U, const Matrix& B) {
  return U.rows() > most_small_rows ? Matrix(U.triangularView<Eigen::Upper>().solve(B)) : substitute(U, B, false);
}

Matrix solve(const Matrix& A, const Matrix& B) { return A.partialPivLu().solve(B); }

double log_abs_determinant(const Matrix& A) {
  return A.partialPivLu().matrixLU().diagonal().cwiseAbs().array().log().sum();
}

PivotedQr pivoted_qr(const Matrix& M) {
  if (std::max(M.rows(), M.cols()) <= most_small_rows) return small_pivoted_qr(M);
  const Eigen::ColPivHouseholderQR<Matrix> factor(M);
  return {factor.householderQ(), factor.matrixR().triangularView<Eigen::Upper>(), factor.colsPermutation().indices()};
}

}  // namespace dualis::linalg
