#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "dualis/offline/matrix.hpp"

namespace dualis::linalg {

/// A matrix whose columns start on cache lines, since a SIMD vector that straddles two takes twice as long to load.
class AlignedMatrix {
 public:
  static constexpr Index line = 8;  ///< Numbers in a cache line.
  using View = Eigen::Map<Matrix, Eigen::Aligned16, Eigen::OuterStride<>>;

  /// Sets the size, and leaves the entries unspecified.
  void resize(Index rows, Index cols) {
    rows_ = rows;
    cols_ = cols;
    // An odd number of lines keeps the entries of a row in different cache sets.
    stride_ = line * (((rows + line - 1) / line) | 1);
    store_.resize(std::max(store_.size(), static_cast<std::size_t>(stride_ / line * cols)));
  }
  /// Grows to this size. The entries stay, and the new ones are zero.
  void grow(Index rows, Index cols) {
    AlignedMatrix larger;
    larger.resize(rows, cols);
    larger.view().topLeftCorner(rows_, cols_) = view();
    *this = std::move(larger);
  }

  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Index cols() const { return cols_; }
  [[nodiscard]] Index stride() const { return stride_; }
  double* data() { return reinterpret_cast<double*>(store_.data()); }
  double& operator()(Index row, Index col) { return data()[row + stride_ * col]; }
  View view() { return {data(), rows_, cols_, Eigen::OuterStride<>(stride_)}; }

 private:
  struct alignas(line * sizeof(double)) Line {
    std::array<double, line> numbers;
  };

  std::vector<Line> store_;
  Index rows_ = 0;
  Index cols_ = 0;
  Index stride_ = line;
};

}  // namespace dualis::linalg
