#pragma once

#include <cassert>

#include "dualis/offline/matrix.hpp"
#include "offline/linalg/kernels.hpp"

// Matrix products for hot loops: no allocation, little overhead at small sizes, and the processor's full SIMD width,
// which Eigen cannot use in a portable build. C and A must have contiguous columns; B may be a transpose.
namespace dualis::linalg {

/// C = A B, or C += A B, into storage of the right size.
template <class Out, class Left, class Right>
void multiply(Out&& C, const Left& A, const Right& B, bool accumulate = false) {
  assert(C.rows() == A.rows() && A.cols() == B.rows() && B.cols() == C.cols());
  if constexpr (Left::SizeAtCompileTime != Eigen::Dynamic && Right::SizeAtCompileTime != Eigen::Dynamic) {
    if (!accumulate) C.setZero();
    C += A.lazyProduct(B);
  } else {
    assert((C.rowStride() == 1 && A.rowStride() == 1) || C.rows() <= 1);
    kernel::table().product({C.data(), C.colStride(), A.data(), A.colStride(), B.data(), B.rowStride(), B.colStride(),
                             A.rows(), A.cols(), B.cols(), accumulate});
  }
}

/// Writes Aᵀ x, for an x with contiguous entries.
template <class Left, class Right>
void multiply_transposed(double* result, const Left& A, const Right& x) {
  assert(A.rows() == x.size());
  kernel::table().dots(result, A.data(), A.colStride(), A.rows(), x.data(), A.cols());
}

/// A B as a new matrix.
template <class Left, class Right>
Matrix product(const Left& A, const Right& B) {
  Matrix C(A.rows(), B.cols());
  multiply(C, A, B);
  return C;
}

}  // namespace dualis::linalg
