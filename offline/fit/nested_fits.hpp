#pragma once

#include <vector>

#include "offline/fit/lag_gram.hpp"

namespace dualis {

/// The least-squares fits of some signals on their own past, of every order at once, with an offset. Signals are
/// counted here from the first that was chosen.
class NestedFits {
 public:
  /// For the signals of a sample from `first` on.
  NestedFits(const LagGram& gram, Index first);

  /// The residuals' sums of squares and products at an order.
  [[nodiscard]] const Matrix& residuals(Index order) const { return residuals_[static_cast<std::size_t>(order)]; }
  /// The same without the offset.
  [[nodiscard]] Matrix residuals_without_offset(Index order) const;
  /// For each signal, the sum of squares that is left once the signals before it in its own sample are used too.
  [[nodiscard]] Vector innovations(Index order) const;

  /// The weights of one signal's innovation at the longest order: on each signal (rows) at each lag (columns).
  [[nodiscard]] Matrix weights(Index signal) const;

  /// Whether a signal at a lag from 1 on is a linear function of newer samples, and so was left out.
  [[nodiscard]] bool redundant(Index signal, Index lag) const {
    return factor_((lag - 1) * width_ + signal, (lag - 1) * width_ + signal) == 0;
  }
  /// The regressors of an order that were not left out.
  [[nodiscard]] Index regressors(Index order) const {
    return (factor_.diagonal().head(order * width_).array() > 0).count();
  }

 private:
  Index width_;
  Index past_;  // Regressors of the longest order.
  double count_;
  Vector floors_;
  Vector mean_;    // Of the present sample.
  Matrix factor_;  // Cholesky's, of [the past, newest first; the present], over a row for their means.
  std::vector<Matrix> residuals_;
};

/// log det of a sum of squares and products, with each pivot raised to its floor.
double floored_log_determinant(const Matrix& scatter, const Vector& floors);

}  // namespace dualis
