#pragma once

#include "dualis/offline/matrix.hpp"
#include "support/numbers.hpp"

// The certificate's allowances for rounding. docs/rounding.md derives each, in the step that is named here.
namespace dualis::allowance {

/// Step 1. Roundings between a number in a file and its entry in the scaled problem.
inline constexpr double scaling_roundings = 8;

/// Step 1. The share of the terms' sizes by which a sum of so many products of scaled entries is wrong.
constexpr double sum(Index terms) { return (static_cast<double>(terms) + scaling_roundings) * unit_roundoff; }

/// Step 2. The share of its diagonal that covers scaling and factorising a definite matrix of this size.
constexpr double definite(Index size) { return static_cast<double>(size) * sum(size + 4); }

/// Step 4. The error of e^{-ikω}, for each step k of delay.
inline constexpr double delay = 24 * unit_roundoff;

/// Step 4. The backward error of a complex solve of this size, as a share of the matrix's norm. It assumes that the
/// factors of partial pivoting grow by at most 4.
constexpr double solve(Index size) { return 24 * static_cast<double>(size) * unit_roundoff; }

/// Step 5. The most that ‖S⁻¹‖ times the error of S may be. Beyond it a computed S⁻¹ is not trusted.
inline constexpr double most_solve_error = 0.02;

/// Step 5. Covers the terms of second order in that error.
inline constexpr double second_order = 1.1;

/// Step 6. An interpolant on 16 Gauss nodes is wrong by at most this many times its values are: Lebesgue's constant.
inline constexpr double lebesgue = 7;

/// Step 6. The share of ‖G‖² that covers forming Gᴴ G, its Bernstein coefficients and their eigenvalues.
inline constexpr double bernstein = 1e-9;

/// Step 7. On [-1, 1], a polynomial of degree 15 has a second derivative of at most this many times its size (Markov).
inline constexpr double markov = 16800;

/// Step 7. The share of ‖G‖ that covers forming the Bernstein coefficients of that derivative.
inline constexpr double curvature = 1e-7;

}  // namespace dualis::allowance
