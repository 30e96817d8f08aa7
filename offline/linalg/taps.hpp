#pragma once

#include <algorithm>

#include "dualis/offline/matrix.hpp"
#include "offline/linalg/batch.hpp"
#include "offline/linalg/product.hpp"

namespace dualis::linalg {

/// A real matrix polynomial in the delay, M(0) + M(1) z⁻¹ + ...; this class alone knows how its taps are laid out.
class Taps {
  using Strides = Eigen::Stride<Eigen::Dynamic, Eigen::Dynamic>;

 public:
  Taps() = default;
  /// All zero.
  Taps(Index count, Index rows, Index cols) : stack_(Matrix::Zero(count * rows, cols)), count_(count), rows_(rows) {}

  [[nodiscard]] Index count() const { return count_; }
  [[nodiscard]] Index rows() const { return rows_; }
  [[nodiscard]] Index cols() const { return stack_.cols(); }

  /// Tap k, from 0.
  Eigen::Map<Matrix, 0, Strides> operator[](Index k) { return {stack_.data() + k, rows_, cols(), strides()}; }
  Eigen::Map<const Matrix, 0, Strides> operator[](Index k) const {
    return {stack_.data() + k, rows_, cols(), strides()};
  }

  /// All taps in one matrix, on which a product from the right acts tap by tap. Row k + count i is row i of tap k.
  Matrix& stack() { return stack_; }
  [[nodiscard]] const Matrix& stack() const { return stack_; }

  /// One tap to a row, with its entries in column-major order.
  [[nodiscard]] Eigen::Map<const Matrix> by_tap() const { return {stack_.data(), count_, rows_ * cols()}; }

  /// [M(0) M(1) ...], and back.
  [[nodiscard]] Matrix side_by_side() const {
    Matrix flat(rows_, cols() * count_);
    Eigen::Map<Matrix>(flat.data(), rows_ * cols(), count_) = by_tap().transpose();
    return flat;
  }
  static Taps from_side_by_side(const Matrix& flat, Index count) {
    Taps result(count, flat.rows(), flat.cols() / count);
    const Index entries = flat.size() / count;
    Eigen::Map<Matrix>(result.stack_.data(), count, entries) =
        Eigen::Map<const Matrix>(flat.data(), entries, count).transpose();
    return result;
  }

  /// Becomes z⁻¹ M(z), and drops the last tap.
  void delay() {
    if (stack_.size() == 0) return;
    std::copy_backward(stack_.data(), stack_.data() + stack_.size() - 1, stack_.data() + stack_.size());
    (*this)[0].setZero();
  }

  /// Becomes left M(z), without allocating if the size stays.
  void assign_product(const Matrix& left, const Taps& M) {
    count_ = M.count_;
    rows_ = left.rows();
    stack_.resize(count_ * rows_, M.cols());
    for (Index j = 0; j < cols(); ++j) {
      multiply(Eigen::Map<Matrix>(stack_.col(j).data(), count_, rows_),
               Eigen::Map<const Matrix>(M.stack_.col(j).data(), count_, M.rows_), left.transpose());
    }
  }

  /// The polynomial at the frequencies of `delays`, which must hold at least `count()` powers.
  void evaluate(Batch& values, const Batch& delays) const {
    values.resize(rows_, cols());
    multiply(values.entries(), delays.entries().leftCols(count_), by_tap());
  }

  /// The same polynomial, cut or padded with zeros to `count` taps.
  [[nodiscard]] Taps resized(Index count) const {
    Taps result(count, rows_, cols());
    for (Index k = 0; k < std::min(count, count_); ++k) result[k] = (*this)[k];
    return result;
  }

  /// `count` of its rows, from `first` on.
  [[nodiscard]] Taps middle_rows(Index first, Index count) const {
    Taps result(count_, count, cols());
    result.stack_ = stack_.middleRows(first * count_, count * count_);
    return result;
  }

  /// The polynomial at z = 1.
  [[nodiscard]] Matrix sum() const { return by_tap().colwise().sum().reshaped(rows_, cols()); }

 private:
  [[nodiscard]] Strides strides() const { return {count_ * rows_, count_}; }

  Matrix stack_;
  Index count_ = 0;
  Index rows_ = 0;
};

/// left M(z).
inline Taps operator*(const Matrix& left, const Taps& M) {
  Taps result;
  result.assign_product(left, M);
  return result;
}

/// M(z) right.
inline Taps operator*(const Taps& M, const Matrix& right) {
  Taps result(M.count(), M.rows(), right.cols());
  multiply(result.stack(), M.stack(), right);
  return result;
}

}  // namespace dualis::linalg
