#pragma once

#include "offline/design/base_gain.hpp"
#include "offline/design/gain_limits.hpp"

namespace dualis {

/// The end of a descent over static gains.
struct Detuned {
  StaticGain gain;
  double peak = 0;   ///< Its highest sensitivity.
  bool met = false;  ///< It keeps to the limits. If not, it is the nearest to them that was found.
};

/// From a stabilising gain, finds one within the limits that is locally the cheapest for a positive definite weight.
/// One that starts within them is returned as it is.
Detuned detune(const Problem& problem, const Matrix& weight, const StaticGain& start, const Limits& limits,
               const Budget& budget);

}  // namespace dualis
