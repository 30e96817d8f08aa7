// The achievable responses as an affine function of ξ, with the cost as ‖ξ‖² plus a constant (docs/method.md, "The
// tail" and "The solvers"). A finite response's basis is orthonormal already. With a tail, the Hessian of the cost
// comes from the tail's autocovariance, and its Cholesky factor whitens the basis.
#include "offline/program/response_space.hpp"

#include "offline/linalg/linalg.hpp"
#include "offline/linalg/riccati.hpp"
#include "support/memory.hpp"

namespace dualis {
namespace {

using linalg::multiply;
using linalg::product;

// The Hessian's diagonal is raised by the least share, and by a hundred times more until it is definite. Beyond the
// most, the ridge would decide the answer.
constexpr double least_ridge = 1e-11;
constexpr double most_ridge = 1e-3;
// The share of the largest curvature that a state gets if the noise never reaches it, and it has none at all.
constexpr double least_curvature = 1e-20;

// Σ X(k) Y(k)ᵀ.
Matrix sum_of_outer_products(const Taps& X, const Taps& Y) {
  Matrix sum = Matrix::Zero(X.rows(), Y.rows());
  Matrix rows;
  for (Index j = 0; j < X.cols(); ++j) {
    rows = X.by_tap().middleCols(j * X.rows(), X.rows()).transpose();
    multiply(sum, rows, Y.by_tap().middleCols(j * Y.rows(), Y.rows()), true);
  }
  return sum;
}

// X(k) moved to tap k + shift and added to `sum`, as far as it fits.
void add_shifted(Taps& sum, const Taps& X, Index shift) {
  const Index length = X.count() - std::abs(shift);
  Eigen::Map<Matrix>(sum.stack().data(), sum.count(), sum.rows() * sum.cols())
      .middleRows(std::max<Index>(shift, 0), length) += X.by_tap().middleRows(std::max<Index>(-shift, 0), length);
}

Matrix side_by_side(const Taps& basis, const Taps& origin) {
  Matrix span(origin.stack().rows(), basis.cols() + origin.cols());
  span << basis.stack(), origin.stack();
  return span;
}

// Each block filters the basis by its own entries of the autocovariance T.
Matrix hessian_by_blocks(const std::vector<Matrix>& T, const Taps& basis, const Taps& weighted, const Budget& budget) {
  const Index r = basis.cols();
  const Index n = T.front().rows();
  const Index F = basis.count();
  const Matrix transposed = weighted.stack().transpose();
  Matrix H(r * n, r * n);
  Matrix toeplitz(F, F);
  Matrix filtered(F * basis.rows(), r);
  for (Index j = 0; j < n; ++j) {
    for (Index i = j; i < n; ++i) {
      budget.check();
      for (Index lag = 0; lag < F; ++lag) {
        toeplitz.diagonal(lag).setConstant(T[static_cast<std::size_t>(lag)](i, j));
        toeplitz.diagonal(-lag).setConstant(T[static_cast<std::size_t>(lag)](j, i));
      }
      multiply(Eigen::Map<Matrix>(filtered.data(), F, basis.rows() * r), toeplitz, basis.by_tap());
      multiply(H.block(i * r, j * r, r, r), transposed, filtered);
    }
  }
  H.triangularView<Eigen::StrictlyUpper>() = H.transpose();
  return H;
}

// All blocks share the basis's overlap with itself at each lag.
Matrix hessian_by_lags(const std::vector<Matrix>& T, const Taps& basis, const Taps& weighted, const Budget& budget) {
  const Index r = basis.cols();
  const Index n = T.front().rows();
  const Index F = basis.count();
  const Index signals = basis.rows();
  require_memory(8 * static_cast<double>(r * r * F), "the cost's Hessian with a tail", "use fewer taps");
  // With the taps one after another, each lag is one product of the rows that overlap.
  Matrix earlier(r, F * signals);
  Matrix later(F * signals, r);
  for (Index k = 0; k < F; ++k) {
    earlier.middleCols(k * signals, signals) = weighted[k].transpose();
    later.middleRows(k * signals, signals) = basis[k];
  }
  Matrix overlaps(r * r, F);
  Matrix covariances(F, n * n);
  for (Index lag = 0; lag < F; ++lag) {
    budget.check();
    const Index length = (F - lag) * signals;
    multiply(Eigen::Map<Matrix>(overlaps.col(lag).data(), r, r), earlier.leftCols(length), later.bottomRows(length));
    covariances.row(lag) = (lag == 0 ? 0.5 : 1) * T[static_cast<std::size_t>(lag)].reshaped().transpose();
  }
  Matrix H(r * n, r * n);
  Matrix blocks(r * r, n);
  for (Index j = 0; j < n; ++j) {
    budget.check();
    multiply(blocks, overlaps, covariances.middleCols(j * n, n));
    for (Index i = 0; i < n; ++i) H.block(i * r, j * r, r, r) = Eigen::Map<Matrix>(blocks.col(i).data(), r, r);
  }
  // The negative lags.
  for (Index j = 0; j < H.cols(); ++j) {
    for (Index i = j; i < H.rows(); ++i) H(i, j) = H(j, i) = H(i, j) + H(j, i);
  }
  return H;
}

}  // namespace

ResponseSpace::ResponseSpace(const Problem& problem, const Trajectories& paths)
    : origin_(paths.cheapest * problem.noise),
      span_(side_by_side(paths.basis, origin_)),
      least_cost_((definite_weight(problem) * origin_).stack().cwiseProduct(origin_.stack()).sum()),
      cheapest_(paths.cheapest) {
  const Index p = problem.noise.cols();
  noise_inverse_ = linalg::solve_lower(problem.noise.topRows(p), Matrix::Identity(p, problem.states()));
}

ResponseSpace::ResponseSpace(const Problem& problem, const Trajectories& paths, const Matrix& K, const Budget& budget)
    : tail_{product(problem.dynamics, static_taps(K).stack()), problem.noise},
      origin_(static_taps(K).resized(paths.basis.count())) {
  const auto variance = linalg::lyapunov(tail_.loop, product(problem.noise, problem.noise.transpose()));
  if (!variance) throw LostPrecision("the base gain does not stabilise the model");
  autocovariance_.push_back(*variance);
  for (Index lag = 1; lag < origin_.count(); ++lag)
    autocovariance_.push_back(product(tail_.loop, autocovariance_.back()));

  const Matrix weight = definite_weight(problem);
  if (paths.basis.cols() > 0) {
    const auto unknowns = static_cast<double>(paths.basis.cols() * K.cols());

    require_memory(16 * unknowns * unknowns, "the cost's Hessian with a tail",
                   "use fewer taps: the tail makes up for them");
    // Lagged copies of a signal make some taps redundant; the ridge keeps those small.
    const Taps weighted = weight * paths.basis;
    const Matrix H = hessian(paths.basis, weighted, budget);
    double ridge = least_ridge;
    while (!root_.factorise(H, ridge, [&] { budget.check(); })) {
      if (ridge > most_ridge) throw LostPrecision("the cost of the taps is too ill-conditioned to factorise");
      ridge *= 100;
    }
    Matrix gradient = product(Matrix(weighted.stack().transpose()), correlate(origin_).stack());
    gradient.resize(1, gradient.size());
    whiten(gradient);
    Vector step = -gradient.transpose();
    root_.solve(step);
    multiply(origin_.stack(), paths.basis.stack(), Eigen::Map<Matrix>(step.data(), paths.basis.cols(), K.cols()), true);
  }
  span_ = side_by_side(paths.basis, origin_);
  least_cost_ = weight.cwiseProduct(covariance(origin_)).sum();
}

// Tap k of the result is Σ_l N(l) E[e(t-l) e(t-k)ᵀ], for the signal e that drives the numerator.
Taps ResponseSpace::correlate(const Taps& numerator) const {
  if (tail_.empty()) return numerator;
  Taps sum = numerator * autocovariance_.front();
  Taps term = sum;
  for (Index lag = 1; lag < numerator.count(); ++lag) {
    const Matrix& T = autocovariance_[static_cast<std::size_t>(lag)];
    multiply(term.stack(), numerator.stack(), T);
    add_shifted(sum, term, lag);
    multiply(term.stack(), numerator.stack(), T.transpose());
    add_shifted(sum, term, -lag);
  }
  return sum;
}

// Block (i, j) is Σ_k Σ_l T(l - k)_ij basis(k)ᵀ W basis(l). It is cheaper to sum first over whichever there are fewer
// of: the lags, or the blocks.
Matrix ResponseSpace::hessian(const Taps& basis, const Taps& weighted, const Budget& budget) const {
  const Index n = origin_.cols();
  Matrix H = n * n < basis.count() ? hessian_by_blocks(autocovariance_, basis, weighted, budget)
                                   : hessian_by_lags(autocovariance_, basis, weighted, budget);
  H.diagonal().array() += least_curvature * H.diagonal().maxCoeff();
  return H;
}

Matrix ResponseSpace::coefficients(Vector xi) const {
  if (!root_.empty()) root_.solve(xi);
  return Eigen::Map<Matrix>(xi.data(), freedom(), origin_.cols());
}

void ResponseSpace::numerator(const Vector& xi, Taps& result) const {
  result = origin_;
  if (root_.empty()) {
    multiply(result.stack(), span_.leftCols(freedom()), Eigen::Map<const Matrix>(xi.data(), freedom(), origin_.cols()),
             true);
  } else {
    multiply(result.stack(), span_.leftCols(freedom()), coefficients(xi), true);
  }
}

Taps ResponseSpace::taps(const Vector& xi) const {
  Taps result;
  if (tail_.empty()) {
    result = cheapest_;
    multiply(result.stack(), span_.leftCols(freedom()), product(coefficients(xi), noise_inverse_), true);
  } else {
    numerator(xi, result);
  }
  result[0].topRows(result.cols()).setIdentity();
  return result;
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): a Ref is a view, and this one is written through.
void ResponseSpace::whiten(Eigen::Ref<Matrix> gradients) const {
  if (!root_.empty()) root_.divide_rows(gradients);
}

Matrix ResponseSpace::covariance(const Taps& numerator) const {
  return linalg::symmetrised(sum_of_outer_products(numerator, correlate(numerator)));
}

// With C(N) = Σ N(k) U(k)ᵀ for the correlated reference U, the linearisation is C(N) + C(N)ᵀ - C(reference).
Growth ResponseSpace::linearise(const Matrix& selector, const Taps& reference) const {
  const Index q = selector.rows();
  const Index F = origin_.count();
  const Taps selected = selector * reference;
  const Taps U = correlate(selected);
  const Matrix cross = sum_of_outer_products(selector * origin_, U);
  Growth growth{cross + cross.transpose() - linalg::symmetrised(sum_of_outer_products(selected, U)),
                Matrix(q * q, dimension())};

  Matrix rows(q, F);
  Matrix half(q, q);
  for (Index a = 0; a < freedom(); ++a) {
    multiply(rows, selector, Eigen::Map<const Matrix>(span_.col(a).data(), F, origin_.rows()).transpose());
    for (Index j = 0; j < origin_.cols(); ++j) {
      multiply(half, rows, U.by_tap().middleCols(j * q, q));
      Eigen::Map<Matrix>(growth.slope.col(a + freedom() * j).data(), q, q) = half + half.transpose();
    }
  }
  whiten(growth.slope);
  return growth;
}

}  // namespace dualis
