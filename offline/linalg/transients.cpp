// Each root is updated one step at a time by QR, which never squares a power or forms a covariance, and so keeps its
// small directions beside its large ones (docs/method.md, "Far from normal").
#include "offline/linalg/transients.hpp"

#include "offline/linalg/linalg.hpp"
#include "offline/linalg/product.hpp"

namespace dualis::linalg {
namespace {

// Growth passes through n states in n steps. The rest lets clustered poles near 0.95 reach their peak.
Index transient_steps(Index states) { return states + 64; }

// Sums stop at this growth, which leaves the first term four digits. More is instability, or beyond double precision.
constexpr double most_growth = 1e12;

}  // namespace

bool far_from_normal(const Matrix& A) {
  constexpr double harmful_cancellation = 1e4;
  Matrix power = A;
  Matrix square(A.rows(), A.rows());
  for (Index exponent = 1; exponent <= 4 * A.rows() && power.squaredNorm() > 1; exponent *= 2) {
    multiply(square, power, power);
    // The terms of the square add up to no more than this in any row.
    if (static_cast<double>(A.rows()) * power.squaredNorm() > harmful_cancellation) {
      const Matrix sizes = power.cwiseAbs();
      const double terms = product(sizes, Vector(sizes.rowwise().sum())).maxCoeff();
      if (terms > harmful_cancellation * std::max(1.0, square.cwiseAbs().rowwise().sum().maxCoeff())) return true;
    }
    power.swap(square);
  }
  return false;
}

Matrix transient_root(const Matrix& companion) {
  const Index n = companion.rows();
  Matrix history = Matrix::Identity(companion.cols(), n);
  Matrix stacked = Matrix::Identity(2 * n, n);
  for (Index step = 0; step < transient_steps(companion.cols()); ++step) {
    const Matrix next = product(companion, history);
    if (!(next.norm() < most_growth)) break;
    history.bottomRows(history.rows() - n) = history.topRows(history.rows() - n).eval();
    history.topRows(n) = next;
    stacked.bottomRows(n) = next.transpose();
    triangularise(stacked);
  }
  return stacked.topRows(n).transpose();
}

// With the inputs' columns first, the rows that they can cancel come first too, and the others are the new root.
Matrix cost_to_go_root(const Matrix& dynamics, const Matrix& root) {
  const Index n = dynamics.rows();
  const Index m = dynamics.cols() - n;
  Matrix R = Matrix::Zero(n, n);
  Matrix stacked(root.rows() + n, n + m);
  for (Index step = 0; step < transient_steps(n) && R.norm() < most_growth * root.norm(); ++step) {
    const Matrix next = product(R, dynamics);
    stacked << root.rightCols(m), root.leftCols(n), next.rightCols(m), next.leftCols(n);
    triangularise(stacked);
    R = stacked.block(m, m, n, n);
  }
  return R;
}

}  // namespace dualis::linalg
