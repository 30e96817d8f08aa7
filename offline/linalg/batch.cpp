#include "offline/linalg/batch.hpp"

#include <algorithm>
#include <cmath>

#include "offline/linalg/product.hpp"

namespace dualis::linalg {

void Batch::assign(const Matrix& M) {
  resize(M.rows(), M.cols());
  for (Index entry = 0; entry < M.size(); ++entry) {
    entries().col(entry).head<lane_count>().setConstant(M(entry));
    entries().col(entry).tail<lane_count>().setZero();
  }
}

void Batch::assign_delays(const Lanes& frequencies, Index count) {
  resize(std::max<Index>(count, 2), 1);
  rows_ = count;
  kernel::table().batch_delays(data(), frequencies.data(), count);
}

Lanes Batch::squared_norm(Index first, Index count) const {
  Eigen::Array<double, 2 * lane_count, 1> sum = Eigen::Array<double, 2 * lane_count, 1>::Zero();
  for (Index entry = first * rows_; entry < (first + count) * rows_; ++entry)
    sum += entries().col(entry).array().square();
  return sum.head<lane_count>() + sum.tail<lane_count>();
}

void multiply(Batch& C, const Batch& A, const Batch& B) {
  C.resize(A.rows(), B.cols());
  kernel::table().batch_product(C.data(), A.data(), B.data(), A.rows(), A.cols(), B.cols());
}

void gram(Batch& H, const Batch& G) {
  H.resize(G.cols(), G.cols());
  kernel::table().batch_gram(H.data(), G.data(), G.rows(), G.cols());
}

std::array<double, 2 * lane_count> solve(Batch& A, Batch& B) {
  std::array<double, 2 * lane_count> phase{};
  kernel::table().batch_solve(A.data(), B.data(), A.rows(), B.cols(), phase.data());
  return phase;
}

Lanes largest_eigenvalues(const Batch& H, Batch& work) {
  if (H.rows() > 2) work.resize(H.rows(), H.rows() + 2);
  Lanes values;
  kernel::table().batch_largest_eigenvalue(values.data(), H.data(), H.rows(), work.data());
  return values;
}

void mix_lanes(Batch& out, const Matrix& mixing, const Batch& in) {
  out.resize(in.rows(), in.cols());
  const Index halves = 2 * in.rows() * in.cols();
  multiply(Eigen::Map<Matrix>(out.data(), lane_count, halves), mixing,
           Eigen::Map<const Matrix>(in.data(), lane_count, halves));
}

}  // namespace dualis::linalg
