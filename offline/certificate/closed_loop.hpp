#pragma once

#include "offline/problem/problem.hpp"

namespace dualis {

/// The loop that any taps close with the model. Its response from w to z is numerator(z) denominator(z)⁻¹ noise.
/// Nothing here assumes that the taps came from a solver.
struct ClosedLoop {
  Taps numerator;    ///< Without trailing zero taps.
  Taps denominator;  ///< S, with one tap more, of which the first is the identity.
  Matrix noise;
  double rounding = 0;      ///< A bound on ‖S(z)‖'s error from forming it.
  bool by_signals = false;  ///< S is small and long: it has a row for each signal, and a tap for each lag.
};

/// Closes the loop in whichever form is smaller, and rescales its unknowns so that norms of S are tight.
ClosedLoop close_loop(const Problem& problem, const Taps& taps);

/// The response to a constant w: signals x measurements.
Matrix static_response(const ClosedLoop& loop);

}  // namespace dualis
