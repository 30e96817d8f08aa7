#pragma once

#include <optional>

#include "offline/problem/problem.hpp"

namespace dualis {

/// The loop that any taps close with the model. Its response from w to z is numerator(z) denominator(z)⁻¹ noise.
/// Nothing here assumes that the taps came from a solver.
struct ClosedLoop {
  Taps numerator;    ///< Without trailing zero taps.
  Taps denominator;  ///< S, with one tap more, of which the first is the identity.
  Matrix noise;
  bool by_signals = false;  ///< S is small and long: it has a row for each signal, and a tap for each lag.

  /// Bounds on each entry's error from forming them, summed over the taps (docs/rounding.md, step 3).
  Matrix numerator_error{};
  Matrix denominator_error{};
  Matrix noise_error{};
};

/// Closes the loop in whichever form is smaller, and rescales its unknowns so that norms of S are tight.
ClosedLoop close_loop(const Problem& problem, const Taps& taps);

/// The same loop, driven by a unit push on each measurement in place of the noise.
ClosedLoop close_unit_loop(const Problem& problem, const Taps& taps);

/// The loop of u = K x + v, driven by a unit push on each measurement and then by each entry of v.
ClosedLoop close_static_loop(const Problem& problem, const Matrix& K);

/// The same loop in unknowns that a unit impulse moves about equally, where S⁻¹ is small even if the loop is far from
/// normal. Nothing if its impulse response overflows.
std::optional<ClosedLoop> normalised(const ClosedLoop& loop);

/// Σ |M(k)|, entry by entry.
Matrix absolute_sum(const Taps& M);

/// How far a computed M(e^{iω}) is from the value of these taps, in norm (docs/rounding.md, step 4).
double evaluation_error(const Taps& M);

/// The response to a constant w: signals x measurements.
Matrix static_response(const ClosedLoop& loop);

}  // namespace dualis
