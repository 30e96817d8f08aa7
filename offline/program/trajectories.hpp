#pragma once

#include "offline/linalg/taps.hpp"
#include "offline/problem/budget.hpp"

namespace dualis {

/// The trajectories z(1) ... z(F) of x⁺ = dynamics z that end at rest, one to a column.
struct Trajectories {
  /// From x(1) = I, the cheapest. Meaningful for starts that `unreachable` maps to zero.
  linalg::Taps cheapest;
  /// From x(1) = 0, a basis that is orthonormal in the weight. Each is orthogonal to the cheapest ones.
  linalg::Taps basis;
  /// Orthonormal rows: the parts of x(1) that F steps cannot bring to rest.
  Matrix unreachable;
};

/// Solves the least-squares problem backwards in time, which costs little and is stable for unstable plants.
/// `weight` must be positive definite.
Trajectories trajectories(const Matrix& dynamics, const Matrix& weight, Index steps, const Budget& budget = {});

/// Orthonormal rows that span the parts of the state that no input ever affects.
Matrix uncontrollable_part(const Matrix& dynamics);

}  // namespace dualis
