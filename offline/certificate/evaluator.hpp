#pragma once

#include <algorithm>

#include "offline/certificate/closed_loop.hpp"

namespace dualis {

/// Evaluates a closed loop's responses at sixteen frequencies at a time.
class LoopEvaluator {
 public:
  /// The loop must outlive it. `taps` is the length of the longest other polynomial that will be evaluated.
  explicit LoopEvaluator(const ClosedLoop& loop, Index taps = 0)
      : loop_(loop), taps_(std::max(taps, loop.denominator.count())) {}

  /// Moves to these frequencies, in radians per step.
  void tune(const linalg::Lanes& frequencies) {
    delays_.assign_delays(frequencies, taps_);
    loop_.denominator.evaluate(value_, delays_);
    filter_.assign(loop_.noise);
    linalg::solve(value_, filter_);
  }

  /// A polynomial there. Like the next, it is valid until the following call.
  const linalg::Batch& value(const Taps& polynomial) {
    polynomial.evaluate(value_, delays_);
    return value_;
  }

  /// numerator S⁻¹ noise there.
  const linalg::Batch& response(const Taps& numerator) {
    linalg::multiply(response_, value(numerator), filter_);
    return response_;
  }

 private:
  const ClosedLoop& loop_;
  Index taps_;
  linalg::Batch delays_, value_, filter_, response_;
};

/// Up to sixteen entries of `values` from `first` on, with the last repeated to fill the lanes.
template <class Values>
linalg::Lanes lanes_from(const Values& values, std::size_t first) {
  return linalg::Lanes::NullaryExpr(
      [&](Index lane) { return values[std::min(first + static_cast<std::size_t>(lane), values.size() - 1)]; });
}

}  // namespace dualis
