// The loop as a fraction of polynomial matrices, in one of two forms (docs/method.md, "The certificate").
//
//   by states   The unknown is ŵ. The taps M are the numerator, and S(z) = [zI - A, -B] M(z).
//   by signals  The unknowns are y, u and the integrators, and those entries of ŵ that the taps filter. A lagged sample
//               is a delay of its signal, so S does not grow with the lags: it only gets more taps.
#include "offline/certificate/closed_loop.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "offline/linalg/allowances.hpp"
#include "offline/linalg/linalg.hpp"
#include "offline/linalg/transients.hpp"

namespace dualis {
namespace {

// Powers of two d for which the rows and columns of d⁻¹ coupling d have about equal sums (Osborne's iteration).
Vector balance(Matrix coupling) {
  const Index n = coupling.rows();
  // Without a floor, a triangular matrix would be scaled without end.
  constexpr double least_coupling = 1e-4;
  coupling.diagonal().setZero();
  Vector scale = Vector::Ones(n);
  constexpr int most_sweeps = 10;  // Any scale is valid, so it need not converge.
  for (int sweep = 0, changes = 1; sweep < most_sweeps && changes > 0; ++sweep) {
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

// `noise` drives the first rows, which are the measurements' in both forms.
Matrix padded(const Matrix& noise, Index rows) {
  Matrix result = Matrix::Zero(rows, noise.cols());
  result.topRows(noise.rows()) = noise;
  return result;
}

ClosedLoop by_states(const Problem& problem, const Taps& M, const Matrix& noise) {
  const Index n = problem.states();
  Taps S(M.count() + 1, n, n);
  const Taps predicted = problem.dynamics * M;
  for (Index k = 0; k < M.count(); ++k) {
    S[k] += M[k].topRows(n);
    S[k + 1] -= predicted[k];
  }
  const Matrix sizes = absolute_sum(M);
  const Matrix terms = sizes.topRows(n) + linalg::product(Matrix(problem.dynamics.cwiseAbs()), sizes);
  return {M,
          std::move(S),
          padded(noise, n),
          false,
          allowance::sum(0) * sizes,
          allowance::sum(problem.signals() + 1) * terms};
}

// The entries of x from which later taps subtract something. For all others, ŵ is x itself.
std::vector<Index> filtered_entries(const Taps& M) {
  std::vector<Index> entries;
  for (Index i = 0; i < M.cols() && M.count() > 1; ++i) {
    if (!M.stack().middleRows(1 + M.count() * i, M.count() - 1).isZero(0)) entries.push_back(i);
  }
  return entries;
}

ClosedLoop by_signals(const Problem& problem, const Taps& M, const Matrix& noise, const std::vector<Index>& filtered) {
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
  Matrix terms = Matrix::Identity(unknowns, unknowns);  // The sizes of what is summed into S.
  Vector term(unknowns);
  const auto add_term = [&](const Source& to) {
    S[to.lag].col(to.unknown) += to.factor * term;
    terms.col(to.unknown) += (to.factor * term).cwiseAbs();
  };

  // The plant and the integrators: each is its row of the dynamics, one step later.
  for (Index i = 0; i < layout.size(); ++i) {
    const auto [unknown, lag, factor] = source_of(i);
    N[lag](i, unknown) = factor;
    term.setZero();
    term.head(layout.ny) = problem.dynamics.col(i).head(layout.ny);
    term.segment(layout.ny + layout.nu, layout.integrators) = problem.dynamics.col(i).tail(layout.integrators);
    add_term({unknown, lag + 1, -factor});
  }

  // The controller: u = Φu ŵ, and Φx ŵ = x for the filtered entries.
  Index next = 0;
  for (Index j = 0; j < layout.states(); ++j) {
    Source estimate = source_of(j);
    if (next < std::ssize(filtered) && filtered[static_cast<std::size_t>(next)] == j) {
      term = -Vector::Unit(unknowns, signals + next);
      add_term(estimate);
      estimate = {signals + next++, 0, 1};
    }
    for (Index k = 0; k < M.count(); ++k) {
      term.setZero();
      term.segment(layout.ny, layout.nu) = -M[k].col(j).tail(layout.nu);
      if (k > 0) term.tail(std::ssize(filtered)) = M[k].col(j)(filtered);
      add_term({estimate.unknown, estimate.lag + k, estimate.factor});
    }
  }

  // The first tap is I - C, where C passes y(t) to ŵ(t) and that to u(t). So C³ = 0, and I + C + C² is its inverse.
  const Matrix C = Matrix::Identity(unknowns, unknowns) - S[0];
  const Matrix inverse = Matrix::Identity(unknowns, unknowns) + C + linalg::product(C, C);
  const Matrix sizes = inverse.cwiseAbs() + linalg::product(Matrix(C.cwiseAbs()), Matrix(C.cwiseAbs()));
  ClosedLoop loop{N * inverse,
                  S * inverse,
                  padded(noise, unknowns),
                  true,
                  allowance::sum(1) * linalg::product(absolute_sum(N), sizes),
                  allowance::sum(M.count() + 2 * unknowns) * linalg::product(terms, sizes)};
  loop.denominator[0].setIdentity();
  return loop;
}

ClosedLoop form(const Problem& problem, const Taps& M, const Matrix& noise) {
  Index count = M.count();
  while (count > 1 && M[count - 1].isZero(0)) --count;
  if (count < M.count()) return form(problem, M.resized(count), noise);
  const Layout& layout = problem.layout;
  if (layout.lags == 1) return by_states(problem, M, noise);
  const std::vector<Index> filtered = filtered_entries(M);
  const bool smaller = layout.ny + layout.nu + std::ssize(filtered) < layout.lagged();
  return smaller ? by_signals(problem, M, noise, filtered) : by_states(problem, M, noise);
}

// The scales are powers of two, so this adds no error.
ClosedLoop balanced(ClosedLoop loop) {
  Taps& S = loop.denominator;
  const Vector scale = balance(absolute_sum(S));
  const Matrix shrink = scale.cwiseInverse().asDiagonal();
  loop.numerator.stack() = loop.numerator.stack() * scale.asDiagonal();
  S.stack() = S.stack() * scale.asDiagonal();
  S = shrink * S;
  loop.noise = linalg::product(shrink, loop.noise);
  loop.numerator_error = loop.numerator_error * scale.asDiagonal();
  loop.denominator_error = scale.cwiseInverse().asDiagonal() * loop.denominator_error * scale.asDiagonal();
  loop.noise_error.setZero(loop.noise.rows(), loop.noise.cols());
  return loop;
}

}  // namespace

Matrix absolute_sum(const Taps& M) { return M.by_tap().cwiseAbs().colwise().sum().reshaped(M.rows(), M.cols()); }

double evaluation_error(const Taps& M) {
  const Vector norms = M.by_tap().rowwise().norm();
  const Vector steps = Vector::LinSpaced(M.count(), 0, static_cast<double>(M.count() - 1));
  return allowance::delay * norms.dot(steps) + allowance::sum(M.count()) * norms.sum();
}

ClosedLoop close_loop(const Problem& problem, const Taps& taps) {
  return balanced(form(problem, taps, problem.noise.topRows(problem.layout.ny)));
}

ClosedLoop close_unit_loop(const Problem& problem, const Taps& taps) {
  return balanced(form(problem, taps, Matrix::Identity(problem.layout.ny, problem.layout.ny)));
}

ClosedLoop close_static_loop(const Problem& problem, const Matrix& K) {
  const Index driven = problem.layout.ny + problem.layout.nu;
  return balanced(by_signals(problem, static_taps(K), Matrix::Identity(driven, driven), {}));
}

// M S⁻¹ noise = (M V) (P S V)⁻¹ (P noise) for any P and V. Here V Vᵀ sums h(k) h(k)ᵀ over the impulse response h of
// S⁻¹, and P is its computed inverse. Neither need be accurate: only the products' errors count.
std::optional<ClosedLoop> normalised(const ClosedLoop& loop) {
  using linalg::product;
  const Taps& S = loop.denominator;
  const Index n = S.rows();
  Matrix companion = Matrix::Zero(n, n * (S.count() - 1));
  for (Index k = 1; k < S.count(); ++k) companion.middleCols(n * (k - 1), n) = -S[k];
  const Matrix V = linalg::transient_root(companion);
  const Matrix P = linalg::inverse_lower(V);
  if (!V.allFinite() || !P.allFinite()) return std::nullopt;

  const Matrix left = P.cwiseAbs();
  const Matrix right = V.cwiseAbs();
  ClosedLoop result{
      loop.numerator * V,
      P * (S * V),
      product(P, loop.noise),
      loop.by_signals,
      product(Matrix(loop.numerator_error + allowance::sum(n) * absolute_sum(loop.numerator)), right),
      product(product(left, Matrix(loop.denominator_error + allowance::sum(2 * n) * absolute_sum(S))), right),
      product(left, Matrix(loop.noise_error + allowance::sum(n) * loop.noise.cwiseAbs()))};
  result.denominator_error += (result.denominator[0] - Matrix::Identity(n, n)).cwiseAbs();
  result.denominator[0].setIdentity();
  return result;
}

Matrix static_response(const ClosedLoop& loop) {
  return linalg::product(loop.numerator.sum(), linalg::solve(loop.denominator.sum(), loop.noise));
}

}  // namespace dualis
