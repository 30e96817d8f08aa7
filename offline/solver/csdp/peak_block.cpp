// The bounded-real lemma for one input's sensitivity (docs/method.md, "Margins").
//
// The taps act on the last F states of the sensitivity's tail. Stacked, those obey s(t) = A s(t-1) + b d(t). One push
// reaches only about F + n of their directions, and s is cut down to those, with unit covariance under a white push.
// Slow poles then cost no precision, as they would in a polynomial denominator. Under any spectrum of d, the covariance
// of s solves Γ = A Γ Aᵀ + b hᵀ + h bᵀ for some vector h. For a plain shift, these Γ are the Toeplitz matrices.
#include "offline/solver/csdp/peak_block.hpp"

#include <cmath>

#include "offline/linalg/linalg.hpp"
#include "offline/linalg/riccati.hpp"
#include "offline/program/sensitivity_map.hpp"
#include "support/memory.hpp"

namespace dualis::csdp {
namespace {

using linalg::product;

// A direction with less than this share of the largest variance is rounding.
constexpr double unreached_share = 1e-12;

Matrix covariance_under(const Matrix& A, const Matrix& drive) {
  auto covariance = linalg::lyapunov(A, drive);
  if (!covariance) throw LostPrecision("the base gain is too near instability for CSDP to bound its sensitivity");
  return *std::move(covariance);
}

// The stacked states are `expand` s.
struct Reduced {
  Matrix A;
  Vector b;
  Matrix expand;
};

Reduced reduce(const Tail& tail, Index taps) {
  const Index n = tail.loop.rows();
  const Index size = n * taps;
  require_memory(48 * std::pow(static_cast<double>(size), 2), "CSDP's limit on the sensitivity",
                 "use the native solver, or fewer taps");
  Matrix A = Matrix::Zero(size, size);
  A.topLeftCorner(n, n) = tail.loop;
  A.bottomLeftCorner(size - n, size - n).setIdentity();
  Vector b = Vector::Zero(size);
  b.head(n) = tail.noise;

  const Matrix covariance = covariance_under(A, product(b, b.transpose()));
  const Vector spread = covariance.diagonal().cwiseMax(unreached_share * unreached_share).cwiseSqrt();
  const auto shrink = spread.cwiseInverse().asDiagonal();
  const auto [values, vectors] = linalg::symmetric_eigen(shrink * covariance * shrink);
  const Index rank = (values.array() > unreached_share * values.maxCoeff()).count();
  const Vector roots = values.tail(rank).cwiseSqrt();
  const Matrix expand = spread.asDiagonal() * vectors.rightCols(rank) * roots.asDiagonal();
  const Matrix contract = roots.cwiseInverse().asDiagonal() * vectors.rightCols(rank).transpose() * shrink;
  return {product(contract, product(A, expand)), product(contract, b), expand};
}

}  // namespace

Index peak_block_size(const Problem& problem, const ResponseSpace& space) {
  return space.origin().count() + space.tail().loop.rows() + problem.layout.lags;
}

PeakBlock peak_block(const Problem& problem, const ResponseSpace& space, Index input, const Budget& budget) {
  const SensitivityMap map(problem, space, input);
  const Index taps = space.origin().count();
  const Reduced state = reduce(map.tail(), taps);
  const Index rank = state.b.size();
  const auto row_on_state = [&](const Taps& row) -> Vector {
    const Matrix stacked = row.stack().transpose().reshaped(1, row.stack().size());
    return product(stacked, state.expand).transpose();
  };

  PeakBlock block{row_on_state(map.taps(space.origin())), Matrix(rank, space.dimension()), {}, Vector(rank)};
  for (Index index = 0; index < space.dimension(); ++index) {
    const Taps change = space.change(Vector::Unit(space.dimension(), index));
    block.slopes.col(index) = row_on_state(change.middle_rows(map.row(), 1) * map.reach());
  }

  // b hᵀ + h bᵀ is the difference of two squares, and the Lyapunov solver takes only those.
  const Vector push = state.expand.row(map.direct());
  for (Index j = 0; j < rank; ++j) {
    budget.check();
    const auto under = [&](double sign) {
      const Vector drive = state.b + sign * Vector::Unit(rank, j);
      return covariance_under(state.A, product(drive, drive.transpose()));
    };
    const Matrix& covariance = block.covariances.emplace_back((under(1) - under(-1)).normalized());
    block.variances[j] = push.dot(covariance.lazyProduct(push));
  }
  return block;
}

}  // namespace dualis::csdp
