// The achievable responses as an affine function of ξ, with the cost as ‖ξ‖² plus a constant (docs/method.md, "The
// tail" and "The solvers"). A finite response's basis is orthonormal already. With a tail, so are the early columns,
// and the cost's Hessian in [X Y] is
//
//   [I C; Cᵀ S] = Uᵀ U,   U = [I C; 0 Lᵀ],   L Lᵀ = S - Cᵀ C.
//
// So ξ = U [X Y], and only a matrix of the size of Y is factorised, however many taps there are.
#include "offline/program/response_space.hpp"

#include <algorithm>
#include <array>

#include "offline/linalg/linalg.hpp"
#include "offline/linalg/riccati.hpp"
#include "support/memory.hpp"

namespace dualis {
namespace {

using linalg::multiply;
using linalg::product;

// The diagonal of S is raised by the first of these shares with which L exists. Beyond the last, the ridge would decide
// the answer.
constexpr std::array ridges{1e-11, 1e-9, 1e-7, 1e-5, 1e-3};
// The share of the largest curvature that a state gets if the noise never reaches it, and it has none at all.
constexpr double least_curvature = 1e-20;
// Below this share of the base gain's cost, a least cost that was found by subtraction is summed anew.
constexpr double cancelled_cost = 1e-2;

// Tap k is loopᵏ [noise variance]: the tail's impulse response, and its state's autocovariance.
Taps moments_of(const Tail& tail, const Matrix& variance, Index taps) {
  const Index width = tail.noise.cols() + variance.cols();
  Matrix powers(variance.rows(), width * taps);
  powers.leftCols(width) << tail.noise, variance;
  for (Index k = 1; k < taps; ++k) {
    multiply(powers.middleCols(k * width, width), tail.loop, powers.middleCols((k - 1) * width, width));
  }
  return Taps::from_side_by_side(powers, taps);
}

// A large product, in pieces between which the design can be stopped.
Matrix interruptible_product(const Matrix& A, const Matrix& B, const Budget& budget) {
  constexpr Index piece = 32;
  Matrix C(A.rows(), B.cols());
  for (Index first = 0; first < B.cols(); first += piece) {
    budget.check();
    const Index count = std::min(piece, B.cols() - first);
    multiply(C.middleCols(first, count), A, B.middleCols(first, count));
  }
  return C;
}

struct Hessian {
  Matrix C, S;
};

// Each entry is a sum over the lags, of an overlap of the basis times a moment of the tail.
Hessian hessian(const TailBasis& paths, const Taps& moments, const Budget& budget) {
  const Index columns = paths.basis.cols();
  const Index late = paths.late;
  const Index early = columns - late;
  const Index n = moments.rows();
  const Index p = moments.cols() - n;
  // S is also summed over the negative lags, by adding its transpose, which would count lag 0 twice. C has none there.
  Matrix halved = moments.by_tap();
  halved.row(0) /= 2;
  const Matrix sums = interruptible_product(paths.overlaps, halved, budget);

  Matrix C(early * p, late * n);
  Matrix half(late * n, late * n);
  for (Index i = 0; i < n; ++i) {
    for (Index j = 0; j < p + n; ++j) {
      const Eigen::Map<const Matrix> sum(sums.col(i + n * j).data(), columns, late);
      if (j < p) {
        C.block(j * early, i * late, early, late) = sum.topRows(early);
      } else {
        half.block((j - p) * late, i * late, late, late) = sum.bottomRows(late);
      }
    }
  }
  return {std::move(C), half + half.transpose()};
}

// The last columns of U⁻¹, which are [-C; I] L⁻ᵀ. States that the noise hardly reaches make some of Y redundant, and
// the ridge keeps those entries small.
Matrix mixing_of(const Hessian& H, const Budget& budget) {
  const Matrix explained = interruptible_product(H.C.transpose(), H.C, budget);
  const Vector diagonal = H.S.diagonal().array() + least_curvature * H.S.diagonal().maxCoeff();
  for (const double ridge : ridges) {
    budget.check();
    Matrix remainder = H.S - explained;
    remainder.diagonal() = (1 + ridge) * diagonal - explained.diagonal();
    const auto L = linalg::cholesky(remainder);
    if (!L) continue;
    const Matrix inverse = linalg::inverse_lower(*L).transpose();
    Matrix mixing(H.C.rows() + inverse.rows(), inverse.cols());
    mixing << -interruptible_product(H.C, inverse, budget), inverse;
    return mixing;
  }
  throw LostPrecision("the cost of the taps is too ill-conditioned to factorise");
}

Matrix left_inverse(const Matrix& noise) {
  Matrix inverse = Matrix::Zero(noise.cols(), noise.rows());
  inverse.leftCols(noise.cols()) = linalg::inverse_lower(noise.topRows(noise.cols()));
  return inverse;
}

}  // namespace

template <class Rows>
void ResponseSpace::lay_span(const Rows& basis_rows) {
  span_.resize(basis_rows.rows() + origin_.cols(), basis_rows.cols());
  span_.topRows(basis_rows.rows()) = basis_rows;
  span_.bottomRows(origin_.cols()) = origin_.stack().transpose();
}

ResponseSpace::ResponseSpace(const Problem& problem, const Trajectories& paths)
    : basis_(paths.basis),
      early_(basis_.cols()),
      origin_(paths.cheapest * problem.noise),
      least_cost_((definite_weight(problem) * origin_).stack().cwiseProduct(origin_.stack()).sum()),
      noise_inverse_(left_inverse(problem.noise)),
      cheapest_(paths.cheapest) {
  lay_span(basis_.stack().transpose());
}

ResponseSpace::ResponseSpace(const Problem& problem, const TailBasis& paths, const Matrix& K, const Budget& budget)
    : basis_(paths.basis),
      early_(basis_.cols() - paths.late),
      late_(paths.late),
      noise_inverse_(left_inverse(problem.noise)) {
  const Taps base = static_taps(K);
  tail_ = {product(problem.dynamics, base.stack()), problem.noise};
  auto variance = linalg::lyapunov(tail_.loop, product(problem.noise, problem.noise.transpose()));
  if (!variance) throw LostPrecision("the base gain does not stabilise the model");
  variance_ = *std::move(variance);
  delayed_inverse_ = -product(noise_inverse_, tail_.loop);
  origin_ = base.resized(basis_.count());

  const Matrix weight = definite_weight(problem);
  const Matrix weighted = product(weight, base.stack());
  const double base_cost = least_cost_ = weighted.cwiseProduct(product(base.stack(), variance_)).sum();
  if (late_ > 0) {
    const Index n = K.cols();
    require_memory(8.0 * 8 * static_cast<double>(basis_.cols() * n) * static_cast<double>(late_ * n),
                   "the cost's Hessian with a tail", "use fewer taps: the tail makes up for them");
    const Taps moments = moments_of(tail_, variance_, basis_.count());
    mixing_ = mixing_of(hessian(paths, moments, budget), budget);
    mixing_transposed_ = mixing_.transpose();

    // The origin moves from the base gain down the cost's gradient, which in ξ leads straight to the least cost.
    const Matrix slopes = product(paths.transposed, (weighted * moments).stack());
    Vector step(dimension());
    Eigen::Map<Matrix>(step.data(), early_, noises()) = -slopes.topLeftCorner(early_, noises());
    Eigen::Map<Matrix>(step.data() + early_ * noises(), late_, n) = -slopes.bottomRightCorner(late_, n);
    whiten(step);
    add_change(step, origin_);
    least_cost_ -= step.squaredNorm();
  }
  lay_span(paths.transposed);
  if (!(least_cost_ > cancelled_cost * base_cost)) least_cost_ = weight.cwiseProduct(covariance(origin_)).sum();
}

// With a tail, early(z) X has the numerator early(z) X noise⁺ (I - loop z⁻¹). Its last tap is zero, so a delay only
// moves the stacked taps down by one row.
void ResponseSpace::add_change(const Vector& xi, Taps& numerator) const {
  Matrix& stack = numerator.stack();
  const auto early = basis_.stack().leftCols(early_);
  if (tail_.empty()) return multiply(stack, early, Eigen::Map<const Matrix>(xi.data(), early_, noises()), true);
  if (late_ == 0) return;

  Vector XY = xi;
  XY.tail(mixing_.cols()).setZero();
  multiply(XY, mixing_, xi.tail(mixing_.cols()), true);
  const Matrix response = product(early, Eigen::Map<const Matrix>(XY.data(), early_, noises()));
  multiply(stack, response, noise_inverse_, true);
  multiply(stack.bottomRows(stack.rows() - 1), response.topRows(stack.rows() - 1), delayed_inverse_, true);
  multiply(stack, basis_.stack().rightCols(late_),
           Eigen::Map<const Matrix>(XY.data() + early_ * noises(), late_, stack.cols()), true);
}

void ResponseSpace::numerator(const Vector& xi, Taps& result) const {
  result = origin_;
  add_change(xi, result);
}

Taps ResponseSpace::change(const Vector& xi) const {
  Taps result(origin_.count(), origin_.rows(), origin_.cols());
  add_change(xi, result);
  return result;
}

Taps ResponseSpace::taps(const Vector& xi) const {
  Taps result;
  if (tail_.empty()) {
    result = cheapest_;
    multiply(result.stack(), change(xi).stack(), noise_inverse_, true);
  } else {
    numerator(xi, result);
  }
  result[0].topRows(result.cols()).setIdentity();
  return result;
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): a Ref is a view, and this one is written through.
void ResponseSpace::whiten(Eigen::Ref<Matrix> gradients) const {
  if (late_ > 0) gradients.bottomRows(mixing_.cols()) = product(mixing_transposed_, gradients);
}

// The response is Φ(k) = N(k) + Φ(k - 1) loop, and its covariance with the noise of k steps before is Φ(k) noise. That
// with the tail's state of k steps before follows from those backwards, since after the last tap Φ only decays.
ResponseSpace::Correlations ResponseSpace::correlate(const Taps& numerator) const {
  Matrix response = numerator.side_by_side();
  if (tail_.empty()) return {response, response};
  const Index taps = numerator.count();
  const auto tap = [taps](Matrix& M, Index k) { return M.middleCols(k * M.cols() / taps, M.cols() / taps); };
  Correlations result{Matrix(numerator.rows(), noises() * taps), Matrix(response.rows(), response.cols())};
  for (Index k = 0; k < taps; ++k) {
    if (k > 0) multiply(tap(response, k), tap(response, k - 1), tail_.loop, true);
    multiply(tap(result.with_noise, k), tap(response, k), tail_.noise);
  }
  multiply(tap(result.with_state, taps - 1), tap(response, taps - 1), variance_);
  for (Index k = taps - 2; k >= 0; --k) {
    multiply(tap(result.with_state, k), tap(result.with_noise, k), tail_.noise.transpose());
    multiply(tap(result.with_state, k), tap(result.with_state, k + 1), tail_.loop.transpose(), true);
  }
  return result;
}

Matrix ResponseSpace::covariance(const Taps& numerator) const {
  return linalg::symmetrised(product(numerator.side_by_side(), correlate(numerator).with_state.transpose()));
}

// With V(Φ) for the covariance of a response with the reference, the linearisation is V(Φ) + V(Φ)ᵀ - V(reference).
Growth ResponseSpace::linearise(const Matrix& selector, const Taps& reference) const {
  const Index q = selector.rows();
  const Index taps = origin_.count();
  const Taps selected = selector * reference;
  const Correlations correlations = correlate(selected);
  const Matrix at_origin = product((selector * origin_).side_by_side(), correlations.with_state.transpose());
  const Matrix at_reference = product(selected.side_by_side(), correlations.with_state.transpose());
  Growth growth{at_origin + at_origin.transpose() - linalg::symmetrised(at_reference),
                Matrix::Zero(dimension(), q * q)};

  const Matrix basis = (selector * basis_).stack().transpose();
  // Adds the slopes for `count` columns of the basis, whose coefficients start at `start` in [X Y].
  const auto add_slopes = [&](Index first, Index count, Index start, const Matrix& correlation) {
    const Index width = correlation.cols() / taps;
    const Eigen::Map<const Matrix> by_tap(correlation.data(), q * width, taps);
    Matrix sums(count, q * width);
    for (Index i = 0; i < q; ++i) {
      multiply(sums, basis.block(first, i * taps, count, taps), by_tap.transpose());
      for (Index entry = 0; entry < q * width; ++entry) {
        const Index j = entry % q;
        for (const Index place : {i + q * j, j + q * i}) {
          growth.slopes.col(place).segment(start + entry / q * count, count) += sums.col(entry);
        }
      }
    }
  };
  add_slopes(0, early_, 0, correlations.with_noise);
  add_slopes(early_, late_, early_ * noises(), correlations.with_state);
  whiten(growth.slopes);
  return growth;
}

}  // namespace dualis
