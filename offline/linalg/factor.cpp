#include <Eigen/Cholesky>
#include <Eigen/LU>
#include <Eigen/QR>

#include "offline/linalg/allowances.hpp"
#include "offline/linalg/linalg.hpp"

namespace dualis::linalg {
namespace {

// Up to this size, Eigen's set-up and temporaries cost more than the sums.
constexpr Index most_small_rows = 8;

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

void triangularise(Eigen::Ref<Matrix> M) {
  const Eigen::HouseholderQR<Eigen::Ref<Matrix>> in_place(M);
  M.triangularView<Eigen::StrictlyLower>().setZero();
}

Matrix solve_lower(const Matrix& L, const Matrix& B) { return L.triangularView<Eigen::Lower>().solve(B); }

Matrix solve_upper(const Matrix& U, const Matrix& B) { return U.triangularView<Eigen::Upper>().solve(B); }

Matrix solve(const Matrix& A, const Matrix& B) { return A.partialPivLu().solve(B); }

double log_abs_determinant(const Matrix& A) {
  return A.partialPivLu().matrixLU().diagonal().cwiseAbs().array().log().sum();
}

PivotedQr pivoted_qr(const Matrix& M) {
  const Eigen::ColPivHouseholderQR<Matrix> factor(M);
  return {factor.householderQ(), factor.matrixR().triangularView<Eigen::Upper>(), factor.colsPermutation().indices()};
}

}  // namespace dualis::linalg
