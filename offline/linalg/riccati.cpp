// The discrete Lyapunov equation, and the Riccati equations of LQR and of H∞ state feedback (docs/method.md, "The
// tail"). All are solved by doubling: step k holds the solution over a horizon of 2^k. Doubling squares the system's
// matrix, so one that is far from normal is first moved to coordinates in which it is not.
#include "offline/linalg/riccati.hpp"

#include <cmath>

#include "offline/linalg/fixed_size.hpp"
#include "offline/linalg/linalg.hpp"
#include "offline/linalg/product.hpp"
#include "offline/linalg/transients.hpp"

namespace dualis::linalg {
namespace {

// A horizon of 3e14 steps. A loop that has not settled by then is within rounding of the unit circle.
constexpr int most_doublings = 48;
// A change below this share of the solution is rounding.
constexpr double converged_share = 1e-14;
// The cost never falls as the horizon grows. A fall by more than this share means that the equation has no solution.
constexpr double spurious_fall = 1e-9;
// Once ‖A^k‖² is below this, the rest of the Lyapunov sum is below rounding by 14 digits.
constexpr double faded_power = 1e-30;

template <class Square>
std::optional<Matrix> doubling_as(Square A, Square G, Square H) {
  constexpr int size = Square::RowsAtCompileTime;
  using Pair = Eigen::Matrix<double, size, size == Eigen::Dynamic ? size : 2 * size>;
  const Index n = A.rows();
  Square system = Square::Zero(n, n);
  Square left = system;
  Square change = system;
  Pair solved = Pair::Zero(n, 2 * n);
  Pair moved = solved;
  for (int step = 0; step < most_doublings; ++step) {
    system.setIdentity();
    multiply(system, G, H, true);
    solved.template leftCols<size>(n) = A;
    solved.template rightCols<size>(n) = G;
    // The determinant changes sign when the disturbance can win within the horizon.
    if (!(solve_in_place(system, solved) > 0)) return std::nullopt;
    multiply(system, H, solved.template leftCols<size>(n));
    left = A.transpose();
    multiply(change, left, system);
    H += 0.5 * (change + change.transpose());
    if (!(change.diagonal().array() >= -spurious_fall * H.diagonal().array()).all()) return std::nullopt;
    if ((change.diagonal().array().abs() <= converged_share * H.diagonal().array()).all()) return Matrix(H);
    multiply(moved, A, solved);
    multiply(system, moved.template rightCols<size>(n), left);
    G += 0.5 * (system + system.transpose());
    A = moved.template leftCols<size>(n);
  }
  return std::nullopt;
}

// Solves X = H + Aᵀ X (I + G X)⁻¹ A for the positive definite limit of the recursion that starts at 0.
std::optional<Matrix> doubling(const Matrix& A, const Matrix& G, const Matrix& H) {
  return with_square_type(A.rows(), [&]<class Square>(const Square&) { return doubling_as<Square>(A, G, H); });
}

template <class Square>
std::optional<Matrix> doubled_lyapunov_as(Square power, Square X) {
  Square work = X;
  for (int step = 0; step < most_doublings; ++step) {
    // Judged on the power itself, so that an unstable mode is found even if Q does not excite it.
    const double size = power.squaredNorm();
    if (size < faded_power) return Matrix(0.5 * (X + X.transpose()));
    if (!std::isfinite(size)) break;
    multiply(work, power, X);
    multiply(X, work, power.transpose(), true);
    multiply(work, power, power);
    power.swap(work);
  }
  return std::nullopt;
}

std::optional<Matrix> doubled_lyapunov(const Matrix& A, const Matrix& Q) {
  return with_square_type(A.rows(), [&]<class Square>(const Square&) { return doubled_lyapunov_as<Square>(A, Q); });
}

std::optional<Matrix> doubled_feedback(const Matrix& dynamics, const Matrix& weight, const Matrix& disturbance) {
  const Index n = dynamics.rows();
  const Index m = dynamics.cols() - n;
  const Matrix Bt = dynamics.rightCols(m).transpose();

  // Completing the square in u removes the weight's cross term.
  Matrix R = weight.bottomRightCorner(m, m);
  Matrix solved(m, 2 * n);
  solved << weight.bottomLeftCorner(m, n), Bt;
  solve_in_place(R, solved);
  const Matrix pushed = product(dynamics.rightCols(m), solved);
  const auto X = doubling(dynamics.leftCols(n) - pushed.leftCols(n),
                          pushed.rightCols(n) - product(disturbance, disturbance.transpose()),
                          weight.topLeftCorner(n, n) - product(weight.topRightCorner(n, m), solved.leftCols(n)));
  if (!X || !X->allFinite()) return std::nullopt;

  // The input is chosen before the disturbance, so it faces the cost-to-go that the worst disturbance leaves.
  Matrix worst = *X;
  if (disturbance.cols() > 0) {
    const Matrix reach = product(Matrix(disturbance.transpose()), *X);
    const auto margin = cholesky(Matrix::Identity(reach.rows(), reach.rows()) - product(reach, disturbance));
    if (!margin || !cholesky(*X)) return std::nullopt;
    const Matrix extra = solve_lower(*margin, reach).transpose();
    multiply(worst, extra, extra.transpose(), true);
  }
  const Matrix curvature = weight.bottomRows(m) + product(product(Bt, worst), dynamics);
  R = curvature.rightCols(m);
  Matrix K = -curvature.leftCols(n);
  solve_in_place(R, K);
  if (!K.allFinite()) return std::nullopt;
  return K;
}

}  // namespace

std::optional<Matrix> lyapunov(const Matrix& A, const Matrix& Q) {
  if (!far_from_normal(A)) return doubled_lyapunov(A, Q);
  const Matrix V = transient_root(A);
  const Matrix driven = solve_lower(V, semidefinite_root(Q).transpose());
  const auto X = doubled_lyapunov(solve_lower(V, product(A, V)), product(driven, driven.transpose()));
  if (!X) return std::nullopt;
  return symmetrised(product(product(V, *X), V.transpose()));
}

std::optional<Matrix> storage(const Matrix& A, const Matrix& disturbance, const Matrix& weight) {
  return doubling(A, -product(disturbance, disturbance.transpose()), weight);
}

std::optional<Matrix> riccati_feedback(const Matrix& dynamics, const Matrix& weight, const Matrix& disturbance) {
  const Index n = dynamics.rows();
  if (!far_from_normal(dynamics.leftCols(n))) return doubled_feedback(dynamics, weight, disturbance);
  const Matrix root = semidefinite_root(weight);
  const Matrix R = cost_to_go_root(dynamics, root);
  Matrix back = Matrix::Identity(dynamics.cols(), dynamics.cols());  // From [R x; u] to [x; u].
  back.topLeftCorner(n, n) = solve_upper(R, Matrix::Identity(n, n));
  const Matrix output = product(root, back);
  const auto K = doubled_feedback(product(R, product(dynamics, back)), product(Matrix(output.transpose()), output),
                                  product(R, disturbance));
  return K ? product(*K, R) : doubled_feedback(dynamics, weight, disturbance);
}

}  // namespace dualis::linalg
