#pragma once

#include <optional>

#include "dualis/offline/matrix.hpp"

// Eigen's decompositions take long to compile, so each is instantiated once, behind these functions.
namespace dualis::linalg {

/// (M + Mᵀ) / 2.
Matrix symmetrised(const Matrix& M);

/// The lower triangular L with L Lᵀ = M, or nothing unless M is positive definite.
std::optional<Matrix> cholesky(const Matrix& M);

/// The same for a model's matrix that passed validation. One that is definite only within rounding is raised by that.
Matrix definite_root(const Matrix& M);

/// Cholesky's factor of a positive semidefinite M, of which only the lower triangle is read. A column whose pivot is
/// not above its entry of `floors` depends on those before it, and is left zero. M may have more rows than columns.
/// Empty floors are zero.
Matrix skipping_cholesky(const Matrix& M, const Vector& floors);

/// L⁻¹ for a lower triangular L.
Matrix inverse_lower(const Matrix& L);

/// L⁻¹ B for a lower triangular L.
Matrix solve_lower(const Matrix& L, const Matrix& B);

/// U⁻¹ B for an upper triangular U.
Matrix solve_upper(const Matrix& U, const Matrix& B);

/// A⁻¹ B by LU with partial pivoting. A singular A gives entries that are not finite.
Matrix solve(const Matrix& A, const Matrix& B);

/// Replaces B by A⁻¹ B and destroys A, without allocating. Returns the sign of det A.
double solve_in_place(Matrix& A, Matrix& B);

/// An upper triangular U with Uᵀ U = M, for a positive semidefinite M. Pivots lost in rounding count as zero.
Matrix semidefinite_root(const Matrix& M);

/// Replaces a tall M by the R of its QR factorisation, without allocating.
void triangularise(Eigen::Ref<Matrix> M);

/// log |det A|.
double log_abs_determinant(const Matrix& A);

/// M = vectors diag(values) vectorsᵀ, with the values ascending.
struct SymmetricEigen {
  Vector values;
  Matrix vectors;
};
SymmetricEigen symmetric_eigen(const Matrix& M);

/// The same for a complex Hermitian matrix.
struct HermitianEigen {
  Vector values;
  Eigen::MatrixXcd vectors;
};
HermitianEigen hermitian_eigen(const Eigen::MatrixXcd& M);

/// The eigenvalues of a square matrix, and its right eigenvectors if they were asked for.
struct GeneralEigen {
  Eigen::VectorXcd values;
  Eigen::MatrixXcd vectors;
};
GeneralEigen general_eigen(const Matrix& M, bool with_vectors = false);

/// The largest modulus of an eigenvalue; infinite if M is not finite.
double spectral_radius(const Matrix& M);

/// M = U diag(values) Vᵀ, with square U and V and the values descending.
struct Svd {
  Matrix U;
  Vector values;
  Matrix V;
};
Svd svd(const Matrix& M);

/// The Moore-Penrose inverse. Singular values below 1e-10 of the largest count as zero.
Matrix pseudo_inverse(const Matrix& M);

/// M P = Q R with a square Q and a permutation P that makes the diagonal of R descend in size.
struct PivotedQr {
  Matrix Q;
  Matrix R;
  Eigen::VectorXi columns;  ///< Column j of M P is column `columns[j]` of M.
};
PivotedQr pivoted_qr(const Matrix& M);

}  // namespace dualis::linalg
