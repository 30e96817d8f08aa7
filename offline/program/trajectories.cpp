// Eliminates the response equalities (docs/method.md, "Responses and the controller"). A pass backwards finds, for each
// step, the states that can still reach rest and the cheapest inputs that take them there, by square-root dynamic
// programming. A pass forwards then writes out the trajectories.
#include "offline/program/trajectories.hpp"

#include <vector>

#include "offline/linalg/linalg.hpp"
#include "support/memory.hpp"

namespace dualis {
namespace {

using linalg::multiply;
using linalg::product;

// Below this share of the matrix it came from, a direction is taken for rounding.
constexpr double rank_tolerance = 1e-11;

Index rank_of(const linalg::PivotedQr& qr, double size) {
  return (qr.R.diagonal().array().abs() > rank_tolerance * size).count();
}

// The signals z = map [t; x] for which the next state meets `constraint`, with t free. Replaces the constraint by
// the one that x must meet.
Matrix steer(const Matrix& dynamics, Matrix& constraint) {
  const Index n = dynamics.rows();
  const Index m = dynamics.cols() - n;
  const Matrix moved = product(constraint, dynamics);
  const linalg::PivotedQr inputs = linalg::pivoted_qr(moved.rightCols(m));
  const Index rank = rank_of(inputs, dynamics.rightCols(m).norm());
  const Matrix rotated = product(Matrix(inputs.Q.transpose()), moved.leftCols(n));

  Matrix allowed = Matrix::Identity(n, n);
  constraint.resize(0, n);
  if (rank < rotated.rows()) {
    const linalg::PivotedQr rest = linalg::pivoted_qr(rotated.bottomRows(rotated.rows() - rank).transpose());
    constraint = rest.Q.leftCols(rank_of(rest, dynamics.leftCols(n).norm())).transpose();
    allowed -= product(Matrix(constraint.transpose()), constraint);
  }

  const Index free = m - rank;
  Matrix known(rank, free + n);
  known << inputs.R.topRightCorner(rank, free), product(rotated.topRows(rank), allowed);
  const Matrix forced = -linalg::solve_upper(inputs.R.topLeftCorner(rank, rank), known);
  Matrix map = Matrix::Zero(n + m, free + n);
  map.topRightCorner(n, n) = allowed;
  for (Index i = 0; i < rank; ++i) map.row(n + inputs.columns[i]) = forced.row(i);
  for (Index i = 0; i < free; ++i) map(n + inputs.columns[rank + i], i) = 1;
  return map;
}

}  // namespace

Trajectories trajectories(const Matrix& dynamics, const Matrix& weight, Index steps, const Budget& budget) {
  const Index n = dynamics.rows();
  const Index nz = dynamics.cols();
  const Index m = nz - n;
  // The basis, its copies in a response space, and room for the solver's cuts.
  require_memory(8.0 * static_cast<double>(steps * m) * static_cast<double>(4 * steps * nz + 1000 * n), "this design",
                 "use fewer taps");
  Matrix unconstrained = Matrix::Zero(nz, nz);
  unconstrained.topRightCorner(n, n).setIdentity();
  unconstrained.bottomLeftCorner(m, m).setIdentity();

  // Backwards: z(k) = map(k) [η(k); x(k)], where the cost from step k on is ‖η(k)‖² + ... + ‖root x(k)‖².
  Matrix constraint = Matrix::Identity(n, n);
  Matrix costs = Matrix::Zero(nz + n, nz);
  costs.topRows(nz) = linalg::semidefinite_root(weight);
  Matrix factor(nz + n, nz);
  Matrix maps(nz, steps * nz);
  std::vector<Index> widths(static_cast<std::size_t>(steps), nz);
  const auto map_at = [&](Index k) { return maps.middleCols(k * nz, widths[static_cast<std::size_t>(k)]); };
  Index freedom = 0;
  for (Index k = steps; k-- > 0;) {
    if (constraint.rows() > 0) {
      const Matrix steered = steer(dynamics, constraint);
      widths[static_cast<std::size_t>(k)] = steered.cols();
      map_at(k) = steered;
    } else {
      map_at(k) = unconstrained;
    }
    auto map = map_at(k);
    const Index free = map.cols() - n;
    auto R = factor.leftCols(map.cols());
    multiply(R, costs, map);
    linalg::triangularise(R);
    for (Index j = 0; j < free; ++j) {
      map.col(j) /= R(j, j);
      for (Index later = j + 1; later < map.cols(); ++later) map.col(later) -= R(j, later) * map.col(j);
    }
    multiply(costs.bottomRows(n), R.block(free, free, n, n), dynamics);
    freedom += free;
  }

  // Forwards, with the trajectories as rows: first the cheapest, then one for each entry of η.
  Matrix all = Matrix::Zero(n + freedom, steps * nz);
  Matrix state = Matrix::Identity(n + freedom, n);
  Index started = n;
  for (Index k = 0; k < steps; ++k) {
    budget.check();
    const auto map = map_at(k);
    const Index free = map.cols() - n;
    Eigen::Map<Matrix, 0, Eigen::OuterStride<>> signals(all.col(k).data(), started + free, nz,
                                                        Eigen::OuterStride<>(steps * all.rows()));
    multiply(signals.topRows(started), state.topRows(started), map.rightCols(n).transpose());
    signals.bottomRows(free) = map.leftCols(free).transpose();
    started += free;
    multiply(state.topRows(started), signals, dynamics.transpose());
  }

  Trajectories result{linalg::Taps(steps, nz, n), linalg::Taps(steps, nz, freedom), constraint};
  result.cheapest.stack() = all.topRows(n).transpose();
  result.basis.stack() = all.bottomRows(freedom).transpose();
  return result;
}

Matrix uncontrollable_part(const Matrix& dynamics) {
  const Index n = dynamics.rows();
  Matrix rest = Matrix::Identity(n, n);
  Matrix reached = dynamics.rightCols(dynamics.cols() - n);
  for (double size = reached.norm(); rest.rows() > 0; size = dynamics.leftCols(n).norm()) {
    const linalg::PivotedQr qr = linalg::pivoted_qr(product(rest, reached));
    const Index rank = rank_of(qr, size);
    if (rank == 0) break;
    const Matrix rotated = product(Matrix(qr.Q.transpose()), rest);
    reached = product(dynamics.leftCols(n), rotated.topRows(rank).transpose());
    rest = rotated.bottomRows(rotated.rows() - rank);
  }
  return rest;
}

}  // namespace dualis
