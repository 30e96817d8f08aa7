#pragma once

#include <array>
#include <complex>
#include <vector>

#include "dualis/offline/matrix.hpp"
#include "offline/linalg/kernels.hpp"

namespace dualis::linalg {

using kernel::lane_count;

/// One number for each matrix of a batch.
using Lanes = Eigen::Array<double, lane_count, 1>;

/// Sixteen complex matrices of one size, interleaved so that SIMD code works on all at once: typically a transfer
/// function at sixteen frequencies. Storage only grows, so a batch that is kept does not allocate again.
class Batch {
 public:
  using Entries = Eigen::Matrix<double, 2 * lane_count, Eigen::Dynamic>;

  /// Sets the size and leaves the entries unspecified.
  void resize(Index rows, Index cols) {
    rows_ = rows;
    cols_ = cols;
    if (std::ssize(store_) < rows * cols) store_.resize(static_cast<std::size_t>(rows * cols));
  }
  /// Copies a real matrix into every lane.
  void assign(const Matrix& M);
  /// Adds a real multiple of the identity to each square matrix.
  void add_to_diagonal(double value) {
    for (Index i = 0; i < rows_; ++i) entries().col(i + rows_ * i).head<lane_count>().array() += value;
  }
  /// Becomes the column 1, e^{-iω}, ..., e^{-iω (count - 1)}, with one frequency ω to a lane.
  void assign_delays(const Lanes& frequencies, Index count);

  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Index cols() const { return cols_; }
  double* data() { return reinterpret_cast<double*>(store_.data()); }
  [[nodiscard]] const double* data() const { return reinterpret_cast<const double*>(store_.data()); }
  /// One entry, counted in column-major order: its real parts, and then its imaginary parts.
  [[nodiscard]] const double* entry(Index index) const { return data() + 2 * lane_count * index; }

  /// The entries as columns, in column-major order: real parts above imaginary parts.
  Eigen::Map<Entries> entries() { return {data(), 2 * lane_count, rows_ * cols_}; }
  [[nodiscard]] Eigen::Map<const Entries> entries() const { return {data(), 2 * lane_count, rows_ * cols_}; }

  [[nodiscard]] std::complex<double> get(Index lane, Index row, Index col = 0) const {
    return {entries()(lane, row + rows_ * col), entries()(lane_count + lane, row + rows_ * col)};
  }
  void set(Index lane, Index row, Index col, std::complex<double> value) {
    entries()(lane, row + rows_ * col) = value.real();
    entries()(lane_count + lane, row + rows_ * col) = value.imag();
  }

  /// One of the matrices.
  [[nodiscard]] Eigen::MatrixXcd lane(Index index) const {
    return Eigen::MatrixXcd::NullaryExpr(rows_, cols_, [&](Index row, Index col) { return get(index, row, col); });
  }

  /// result = M x, for one of the matrices.
  void apply(Index lane, const Eigen::VectorXcd& x, Eigen::VectorXcd& result) const {
    result.setZero(rows_);
    for (Index j = 0; j < cols_; ++j) {
      for (Index i = 0; i < rows_; ++i) result[i] += get(lane, i, j) * x[j];
    }
  }

  /// The squared Frobenius norm of `count` columns from `first` on.
  [[nodiscard]] Lanes squared_norm(Index first, Index count) const;

 private:
  // A vector that straddles two cache lines takes twice as long to load or store.
  struct alignas(64) Entry {
    Entry() {}  // NOLINT(modernize-use-equals-default): that would make `resize` clear it.
    std::array<double, 2 * lane_count> parts;
  };

  std::vector<Entry> store_;
  Index rows_ = 0;
  Index cols_ = 0;
};

/// C = A B.
void multiply(Batch& C, const Batch& A, const Batch& B);

/// H = Gᴴ G.
void gram(Batch& H, const Batch& G);

/// Replaces B by A⁻¹ B and destroys A. Returns det A / |det A|: real parts, then imaginary parts.
std::array<double, 2 * lane_count> solve(Batch& A, Batch& B);

/// The largest eigenvalue of each Hermitian matrix, rounded up by at most 1e-9 of its norm.
Lanes largest_eigenvalues(const Batch& H, Batch& work);

/// Applies a 16 x 16 matrix across the lanes of each entry.
void mix_lanes(Batch& out, const Matrix& mixing, const Batch& in);

}  // namespace dualis::linalg
