// The loop as a fraction of polynomial matrices, in one of two forms (docs/method.md, "The certificate").
//
//   by states   The unknown is ŵ. The taps M are the numerator, and S(z) = [zI - A, -B] M(z).
//   by signals  The unknowns are y, u and the integrators, and those entries of ŵ that the taps filter. A lagged sample
//               is a delay of its signal, so S does not grow with the lags: it only gets more taps.
#include "offline/certificate/closed_loop.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "offline/linalg/linalg.hpp"

namespace dualis {
namespace {

// Powers of two d for which the rows and columns of d⁻¹ coupling d have about equal sums (Osborne's iteration).
Vector balance(Matrix coupling) {
  const Index n = coupling.rows();
  // Without a floor, a triangular matrix would be scaled without end.
  constexpr double least_coupling = 1e-4;
  coupling.diagonal().setZero();
  Vector scale = Vector::Ones(n);
  for (int sweep = 0, changes = 1; sweep < 10 && changes > 0; ++sweep) {
    changes = 0;
    for (Index i = 0; i < n; ++i) {
      const double ratio = (coupling.row(i).sum() + least_coupling) / (coupling.col(i).sum() + least_coupling);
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

// Each entry of S is a short sum of products, and is rounded by at most this share of their sizes.
constexpr double forming_error = 4 * std::numeric_limits<double>::epsilon();

// A loop before it is balanced, with the sizes of the terms that were summed into S.
struct Formed {
  ClosedLoop loop;
  Matrix terms;
};

Matrix absolute_sum(const Taps& M) { return M.by_tap().cwiseAbs().colwise().sum().reshaped(M.rows(), M.cols()); }

Formed by_states(const Problem& problem, const Taps& M) {
  const Index n = problem.states();
  Taps S(M.count() + 1, n, n);
  const Taps predicted = problem.dynamics * M;
  for (Index k = 0; k < M.count(); ++k) {
    S[k] += M[k].topRows(n);
    S[k + 1] -= predicted[k];
  }
  const Matrix sizes = absolute_sum(M);
  return {{M, std::move(S), problem.noise},
          sizes.topRows(n) + linalg::product(Matrix(problem.dynamics.cwiseAbs()), sizes)};
}

// The entries of x from which later taps subtract something. For all others, ŵ is x itself.
std::vector<Index> filtered_entries(const Taps& M) {
  std::vector<Index> entries;
  for (Index i = 0; i < M.cols() && M.count() > 1; ++i) {
    if (!M.stack().middleRows(1 + M.count() * i, M.count() - 1).isZero(0)) entries.push_back(i);
  }
  return entries;
}

Formed by_signals(const Problem& problem, const Taps& M, const std::vector<Index>& filtered) {
  const Layout& layout = problem.layout;
  const Index signals = layout.ny + layout.nu + layout.integrators;
  const Index unknowns = signals + std::ssize(filtered);
  const Index count = layout.lags + M.count() - 1;

  // Entry i of z is `factor` times an unknown, delayed. The factor is near 1: each lag has a scale of its own.
  struct Source {
    Index unknown;
    Index lag;
    double factor;
  };
  const auto source_of = [&](Index i) {
    const auto [signal, lag] = layout.entry(i);
    return Source{signal, lag, problem.scale[layout.index({signal, 0})] / problem.scale[i]};
  };
  Taps N(count, layout.size(), unknowns);
  Taps S(count + 1, unknowns, unknowns);
  S[0].setIdentity();

  // The plant and the integrators: each is its row of the dynamics, one step later.
  for (Index i = 0; i < layout.size(); ++i) {
    const auto [unknown, lag, factor] = source_of(i);
    N[lag](i, unknown) = factor;
    auto column = S[lag + 1].col(unknown);
    column.head(layout.ny) -= factor * problem.dynamics.col(i).head(layout.ny);
    column.segment(layout.ny + layout.nu, layout.integrators) -=
        factor * problem.dynamics.col(i).tail(layout.integrators);
  }

  // The controller: u = Φu ŵ, and Φx ŵ = x for the filtered entries.
  Index next = 0;
  for (Index j = 0; j < layout.states(); ++j) {
    Source estimate = source_of(j);
    if (next < std::ssize(filtered) && filtered[static_cast<std::size_t>(next)] == j) {
      S[estimate.lag](signals + next, estimate.unknown) -= estimate.factor;
      estimate = {signals + next++, 0, 1};
    }
    for (Index k = 0; k < M.count(); ++k) {
      auto column = S[estimate.lag + k].col(estimate.unknown);
      column.segment(layout.ny, layout.nu) -= estimate.factor * M[k].col(j).tail(layout.nu);
      if (k > 0) column.tail(std::ssize(filtered)) += estimate.factor * M[k].col(j)(filtered);
    }
  }

  // The first tap is I - C, where C passes y(t) to ŵ(t) and that to u(t). So C³ = 0, and I + C + C² is its inverse.
  const Matrix C = Matrix::Identity(unknowns, unknowns) - S[0];
  const Matrix inverse = Matrix::Identity(unknowns, unknowns) + C + linalg::product(C, C);
  Formed formed{{N * inverse, S * inverse, Matrix::Identity(unknowns, layout.ny), 0, true},
                linalg::product(absolute_sum(S), Matrix(inverse.cwiseAbs()))};
  formed.loop.denominator[0].setIdentity();
  formed.loop.noise.topRows(layout.ny) = problem.noise.topRows(layout.ny);
  return formed;
}

Formed form(const Problem& problem, const Taps& M) {
  const Layout& layout = problem.layout;
  if (layout.lags == 1) return by_states(problem, M);
  const std::vector<Index> filtered = filtered_entries(M);
  const bool smaller = layout.ny + layout.nu + std::ssize(filtered) < layout.lagged();
  return smaller ? by_signals(problem, M, filtered) : by_states(problem, M);
}

}  // namespace

ClosedLoop close_loop(const Problem& problem, const Taps& taps) {
  Index count = taps.count();
  while (count > 1 && taps[count - 1].isZero(0)) --count;
  auto [loop, terms] = count == taps.count() ? form(problem, taps) : form(problem, taps.resized(count));

  Taps& S = loop.denominator;
  const Vector scale = balance(absolute_sum(S));
  const Matrix shrink = scale.cwiseInverse().asDiagonal();
  loop.numerator.stack() = loop.numerator.stack() * scale.asDiagonal();
  S.stack() = S.stack() * scale.asDiagonal();
  S = shrink * S;
  loop.noise = linalg::product(shrink, loop.noise);
  loop.rounding = forming_error * (scale.cwiseInverse().asDiagonal() * terms * scale.asDiagonal()).norm();
  return std::move(loop);
}

Matrix static_response(const ClosedLoop& loop) {
  return linalg::product(loop.numerator.sum(), linalg::solve(loop.denominator.sum(), loop.noise));
}

}  // namespace dualis
