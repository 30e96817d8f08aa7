#pragma once

#include <array>

#include "offline/linalg/batch.hpp"

namespace dualis {

/// Polynomials of degree 15 on [-1, 1], with one value or coefficient to a lane.
struct Interpolation {
  linalg::Lanes nodes;    ///< Gauss-Legendre.
  linalg::Lanes weights;  ///< Their quadrature weights.
  Matrix to_bernstein;    ///< From values at the nodes to Bernstein coefficients, whose convex hull holds the curve.
  Matrix left_half;       ///< From Bernstein coefficients to those of the curve's first half.
  Matrix right_half;      ///< And of its second half.
  Matrix to_curvature;    ///< From values at the nodes to the Bernstein coefficients of the second derivative.

  /// The error's second derivative is at most this many times any of `errors`. In Hermite's formula
  /// that is P''(1) + 2 P'(1) + 2 = 9180 + 272 + 2, for the Legendre polynomial P of the nodes.
  static constexpr double curvature_of_error = 9454;

  /// How far the interpolant can be from a function that is analytic, with norm at most 1, on the disc |t| ≤ radius.
  struct Error {
    double radius;
    double bound;
  };
  std::array<Error, 3> errors{};  ///< For the radii 2, 4 and 8.
};

/// The tables, which are constants.
const Interpolation& interpolation();

}  // namespace dualis
