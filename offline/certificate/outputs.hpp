#pragma once

#include "offline/certificate/closed_loop.hpp"

namespace dualis {

/// The numerators of the responses that a walk measures. Either may have no taps.
struct Outputs {
  Taps costed{};  ///< Its squared norm is integrated.
  Taps tested{};  ///< Its peak is bounded.
  /// How far a computed value of `tested` is from the true one, at any frequency.
  double tested_error = 0;
};

/// W^½ M and D^-½ E M. An exact model has no second, nor has a region that double precision does not resolve.
Outputs cost_and_gain(const Problem& problem, const ClosedLoop& loop);

/// The loop's own numerator, as the tested one.
Outputs whole_response(const ClosedLoop& loop);

}  // namespace dualis
