#include "offline/certificate/closed_loop.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "offline/linalg/linalg.hpp"

namespace dualis {
namespace {

// Powers of two d for which the rows and columns of d⁻¹ coupling d have about equal sums (Osborne's iteration).
Vector balance(Matrix coupling) {
  const Index n = coupling.rows();
  // Without a floor, a triangular matrix would be scaled without end.
  constexpr double kFloor = 1e-4;
  coupling.diagonal().setZero();
  Vector scale = Vector::Ones(n);
  for (int sweep = 0, changes = 1; sweep < 10 && changes > 0; ++sweep) {
    changes = 0;
    for (Index i = 0; i < n; ++i) {
      const double ratio = (coupling.row(i).sum() + kFloor) / (coupling.col(i).sum() + kFloor);
      if (!std::isnormal(ratio) || (ratio < 4 && ratio > 0.25)) continue;
      const double factor = std::ldexp(1.0, std::ilogb(ratio) / 2);
      coupling.row(i) /= factor;
      coupling.col(i) *= factor;
      scale[i] *= factor;
      ++changes;
    }
  }
  return scale;
}

}  // namespace

ClosedLoop close_loop(const Problem& problem, const Taps& taps) {
  const Index n = problem.states();
  Index count = taps.count();
  while (count > 1 && taps[count - 1].isZero(0)) --count;

  ClosedLoop loop{taps.resized(count), Taps(count + 1, n, n), problem.noise};
  Taps& M = loop.numerator;
  Taps& S = loop.denominator;
  const Taps predicted = problem.dynamics * M;
  Matrix coupling = Matrix::Zero(n, n);
  for (Index k = 0; k < count; ++k) {
    S[k] += M[k].topRows(n);
    S[k + 1] -= predicted[k];
  }
  for (Index k = 1; k <= count; ++k) coupling += S[k].cwiseAbs();

  const Vector scale = balance(coupling);
  const Matrix shrink = scale.cwiseInverse().asDiagonal();
  M.stack() = M.stack() * scale.asDiagonal();
  S.stack() = S.stack() * scale.asDiagonal();
  S = shrink * S;
  loop.noise = linalg::product(shrink, loop.noise);

  const Matrix sizes = M.by_tap().cwiseAbs().colwise().sum().reshaped(M.rows(), n);
  const Matrix terms = sizes.topRows(n) + linalg::product(Matrix(problem.dynamics.cwiseAbs()), sizes);
  loop.rounding = 4 * std::numeric_limits<double>::epsilon() * linalg::product(shrink, terms).norm();
  return loop;
}

Matrix static_response(const ClosedLoop& loop) {
  return linalg::product(loop.numerator.sum(), linalg::solve(loop.denominator.sum(), loop.noise));
}

}  // namespace dualis
