#include <Eigen/Cholesky>
#include <Eigen/LU>
#include <Eigen/QR>

#include "offline/linalg/allowances.hpp"
#include "offline/linalg/linalg.hpp"

namespace dualis::linalg {
namespace {

// Up to this size, Eigen's set-up and temporaries cost more than the sums.
constexpr Index most_small_rows = 8;

// Eigen packs several columns into blocks, which a small triangle does not repay.
template <int Side>
Matrix substituted(const Matrix& T, Matrix B) {
  if (T.rows() > most_small_rows) return T.triangularView<Side>().solve(B);
  for (auto column : B.colwise()) T.triangularView<Side>().solveInPlace(column);
  return B;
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

Matrix semidefinite_root(const Matrix& M) {
  constexpr double lost_pivot = 1e-13;  // Of its diagonal entry: the rounding of a sum of some hundred squares.
  return skipping_cholesky(M, lost_pivot * M.diagonal().cwiseAbs()).transpose();
}

// Eigen's reflectors, a column at a time. At the solver's sizes, its whole factorisation takes four times as long.
void triangularise(Eigen::Ref<Matrix> M) {
  for (Index k = 0; k < std::min(M.rows(), M.cols()); ++k) {
    auto reflector = M.col(k).tail(M.rows() - k);
    double scale = 0;
    double diagonal = 0;
    reflector.makeHouseholderInPlace(scale, diagonal);
    reflector[0] = 1;
    for (Index j = k + 1; j < M.cols(); ++j) {
      auto column = M.col(j).tail(reflector.size());
      column -= scale * reflector.dot(column) * reflector;
    }
    reflector[0] = diagonal;
  }
  M.triangularView<Eigen::StrictlyLower>().setZero();
}

Matrix solve_lower(const Matrix& L, const Matrix& B) { return substituted<Eigen::Lower>(L, B); }

Matrix solve_upper(const Matrix& U, const Matrix& B) { return substituted<Eigen::Upper>(U, B); }

Matrix solve(const Matrix& A, const Matrix& B) { return A.partialPivLu().solve(B); }

double log_abs_determinant(const Matrix& A) {
  return A.partialPivLu().matrixLU().diagonal().cwiseAbs().array().log().sum();
}

PivotedQr pivoted_qr(const Matrix& M) {
  const Eigen::ColPivHouseholderQR<Matrix> factor(M);
  return {factor.householderQ(), factor.matrixR().triangularView<Eigen::Upper>(), factor.colsPermutation().indices()};
}

}  // namespace dualis::linalg
