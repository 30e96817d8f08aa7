#pragma once

#include "offline/program/response_space.hpp"

namespace dualis {

/// One input's sensitivity as an affine function of a response's numerator N, in the form that a gain has: a row of
/// taps times a fixed tail. That tail is driven by the push d, and its last states are d(t), d(t-1) ... d(t-lags).
class SensitivityMap {
 public:
  SensitivityMap(const Problem& problem, const ResponseSpace& space, Index input);

  [[nodiscard]] const Tail& tail() const { return tail_; }
  /// The row of N that commands the input.
  [[nodiscard]] Index row() const { return row_; }
  /// From the tail's state to the signal that N acts on.
  [[nodiscard]] const Matrix& reach() const { return reach_; }
  /// From the tail's state to the noise that the push amounts to.
  [[nodiscard]] const Matrix& as_noise() const { return as_noise_; }
  /// The place of d(t) in the tail's state.
  [[nodiscard]] Index direct() const { return direct_; }

  /// The row of taps for a numerator.
  [[nodiscard]] Taps taps(const Taps& numerator) const;

 private:
  Index row_;
  Index direct_;
  Tail tail_;
  Matrix reach_, as_noise_;
};

}  // namespace dualis
