#pragma once

#include <optional>

#include "dualis/offline/matrix.hpp"

namespace dualis::linalg {

/// The X with X = A X Aᵀ + Q, or nothing unless A is stable.
std::optional<Matrix> lyapunov(const Matrix& A, const Matrix& Q);

/// The P for which xᵀ P x is the most that the sum of xᵀ weight x - ‖w‖² can reach, along x⁺ = A x + disturbance w.
/// There is none if the gain from w to weight^½ x is 1 or more.
std::optional<Matrix> storage(const Matrix& A, const Matrix& disturbance, const Matrix& weight);

/// The state feedback u = K x for the plant x⁺ = dynamics [x; u] + disturbance w that minimises the sum of
/// [x; u]ᵀ weight [x; u] - ‖w‖² against the worst w. This H∞ feedback keeps the gain from w to weight^½ [x; u] below 1.
/// With no columns in `disturbance` it is LQR. `weight` must be positive definite.
///
/// Returns nothing if no stabilising feedback keeps that gain below 1.
std::optional<Matrix> riccati_feedback(const Matrix& dynamics, const Matrix& weight, const Matrix& disturbance);

}  // namespace dualis::linalg
