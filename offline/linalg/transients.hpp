#pragma once

#include "dualis/offline/matrix.hpp"

// Coordinates for systems that are far from normal: their state can grow by many orders of magnitude before it decays.
namespace dualis::linalg {

/// Whether the powers of A grow and then cancel, so that squaring them loses four digits or more.
bool far_from_normal(const Matrix& A);

/// A lower triangular V with V Vᵀ = Σ h(k) h(k)ᵀ over the transient of h(k) = `companion` [h(k-1); h(k-2); ...], from
/// h(0) = I. For a square and stable A, V⁻¹ A V is then nearly a contraction.
Matrix transient_root(const Matrix& companion);

/// An upper triangular R for which ‖R x‖² is the least cost from x over the transient, under x⁺ = dynamics z and the
/// cost ‖root z‖² of each step. In the coordinates R x the optimal loop is nearly a contraction.
Matrix cost_to_go_root(const Matrix& dynamics, const Matrix& root);

}  // namespace dualis::linalg
