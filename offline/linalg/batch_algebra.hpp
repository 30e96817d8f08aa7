#pragma once

#include "offline/linalg/linalg.hpp"
#include "offline/linalg/taps.hpp"

// Formulas on batches, for code that sets a problem up. Each result is a new batch, so none belongs in a hot loop.
namespace dualis::linalg {

/// The same real matrix in every lane.
inline Batch constant(const Matrix& M) {
  Batch result;
  result.assign(M);
  return result;
}

/// A polynomial at the frequencies of `delays`.
inline Batch value(const Taps& polynomial, const Batch& delays) {
  Batch result;
  polynomial.evaluate(result, delays);
  return result;
}

inline Batch operator*(const Batch& A, const Batch& B) {
  Batch result;
  multiply(result, A, B);
  return result;
}
inline Batch operator*(const Matrix& A, const Batch& B) { return constant(A) * B; }
inline Batch operator*(const Batch& A, const Matrix& B) { return A * constant(B); }

inline Batch operator+(Batch A, const Batch& B) {
  A.entries() += B.entries();
  return A;
}
inline Batch operator-(Batch A, const Batch& B) {
  A.entries() -= B.entries();
  return A;
}

inline Batch inverse(Batch A) {
  Batch result = constant(Matrix::Identity(A.rows(), A.rows()));
  solve(A, result);
  return result;
}

inline Batch rows(const Batch& A, Index first, Index count) {
  return Matrix(Matrix::Identity(A.rows(), A.rows()).middleRows(first, count)) * A;
}
inline Batch columns(const Batch& A, Index first, Index count) {
  return A * Matrix(Matrix::Identity(A.cols(), A.cols()).middleCols(first, count));
}

/// [A; B].
inline Batch stacked(const Batch& A, const Batch& B) {
  const Matrix I = Matrix::Identity(A.rows() + B.rows(), A.rows() + B.rows());
  return Matrix(I.leftCols(A.rows())) * A + Matrix(I.rightCols(B.rows())) * B;
}

}  // namespace dualis::linalg
