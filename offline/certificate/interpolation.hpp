#pragma once

#include "offline/linalg/batch.hpp"

namespace dualis {

/// Polynomials of degree 15 on [-1, 1], with one value or coefficient to a lane.
struct Interpolation {
  linalg::Lanes nodes;    ///< Gauss-Legendre.
  linalg::Lanes weights;  ///< Their quadrature weights.
  Matrix to_bernstein;    ///< From values at the nodes to Bernstein coefficients, whose convex hull holds the curve.
  Matrix left_half;       ///< From Bernstein coefficients to those of the curve's first half.
  Matrix right_half;      ///< And of its second half.

  /// How far the interpolant can be from a function that is analytic, with norm at most 1, on the disc |t| ≤ radius.
  [[nodiscard]] double error(double radius) const;
};

/// The tables, which are constants.
const Interpolation& interpolation();

}  // namespace dualis
