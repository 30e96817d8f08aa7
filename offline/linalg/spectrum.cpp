#include <Eigen/Eigenvalues>
#include <Eigen/SVD>
#include <limits>

#include "offline/linalg/linalg.hpp"

namespace dualis::linalg {

SymmetricEigen symmetric_eigen(const Matrix& M) {
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(M);
  return {solver.eigenvalues(), solver.eigenvectors()};
}

HermitianEigen hermitian_eigen(const Eigen::MatrixXcd& M) {
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXcd> solver(M);
  return {solver.eigenvalues(), solver.eigenvectors()};
}

GeneralEigen general_eigen(const Matrix& M, bool with_vectors) {
  const Eigen::EigenSolver<Matrix> solver(M, with_vectors);
  GeneralEigen result{solver.eigenvalues(), {}};
  if (solver.info() != Eigen::Success) {
    result.values.setConstant(std::numeric_limits<double>::infinity());
    if (with_vectors) result.vectors.setIdentity(M.rows(), M.rows());
  } else if (with_vectors) {
    result.vectors = solver.eigenvectors();
  }
  return result;
}

double spectral_radius(const Matrix& M) {
  if (!M.allFinite()) return std::numeric_limits<double>::infinity();
  return general_eigen(M).values.cwiseAbs().maxCoeff();
}

Svd svd(const Matrix& M) {
  const Eigen::JacobiSVD<Matrix> factor(M, Eigen::ComputeFullU | Eigen::ComputeFullV);
  return {factor.matrixU(), factor.singularValues(), factor.matrixV()};
}

Matrix pseudo_inverse(const Matrix& M) {
  constexpr double rank_share = 1e-10;  // What is left of a zero after a model was printed with ten digits.
  const auto [U, values, V] = svd(M);
  const Index rank = (values.array() > rank_share * values.maxCoeff()).count();
  const Matrix scaled = V.leftCols(rank) * values.head(rank).cwiseInverse().asDiagonal();
  return scaled.lazyProduct(U.leftCols(rank).transpose());
}

}  // namespace dualis::linalg
