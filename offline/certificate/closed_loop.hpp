#pragma once

#include "offline/problem/problem.hpp"

namespace dualis {

/// The loop that any taps M close with the model. Its response from w to z is M(z) S(z)⁻¹ noise, with
/// S(z) = [zI - A, -B] M(z). Nothing here assumes that the taps came from a solver.
struct ClosedLoop {
  Taps numerator;    ///< M, without trailing zero taps.
  Taps denominator;  ///< S, whose first tap is the identity.
  Matrix noise;
  double rounding = 0;  ///< A bound on ‖S(z)‖'s error from forming it.
};

/// Closes the loop, and rescales ŵ so that norms of S are tight. The response is unchanged by that.
ClosedLoop close_loop(const Problem& problem, const Taps& taps);

/// The response to a constant w: signals x measurements.
Matrix static_response(const ClosedLoop& loop);

}  // namespace dualis
