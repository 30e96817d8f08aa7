// The coefficients of signal j at lag k get the prior N(0, c_j α_j^k Σ), as a Kalman filter's own do fade. The scales c
// and the rates α are found by expectation-maximisation from the flat prior: each round takes the posterior's mean
// square of every coefficient, and fits c and α to those (docs/method.md, "Long models").
#include "offline/fit/fading_prior.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "offline/fit/least_squares.hpp"
#include "offline/linalg/allowances.hpp"
#include "offline/linalg/linalg.hpp"
#include "offline/linalg/product.hpp"

namespace dualis {
namespace {

using linalg::product;

// Stopping early leaves the prior a little wider than the evidence's best. On simulated machines that cost nothing,
// and where data was scarce it gave fewer unstable loops.
constexpr int rounds = 3;

// Precisions, as shares of a regressor's own sum of squares. The least keeps the Gram matrix definite in double
// precision. The most already fixes a coefficient at zero, and more would only distort the regressors' scales.
constexpr double least_share = 5e-12;
constexpr double most_share = 100;

// The rates -log α that are tried: none, and then a geometric grid from 200 lags for a factor of e to a third of one.
constexpr int rates = 40;
constexpr double slowest_rate = 0.005;
constexpr double fastest_rate = 3;

struct Posterior {
  Matrix mean_squares;  // Of the coefficients, whitened by Σ.
  double log_evidence;
};

// `moments` is the Gram matrix of [the regressors by lag; y].
Posterior posterior(Matrix moments, const Matrix& precision, double count, const Vector& noise_floors) {
  const Index ny = noise_floors.size();
  const Index nz = precision.size();
  moments.diagonal().head(nz) += precision.reshaped();
  moments.diagonal().tail(ny) += noise_floors;
  const Matrix L = linalg::skipping_cholesky(moments, Vector::Zero(nz + ny));
  // Below the regressors, the inverse of the whole factor holds the coefficients, whitened by the residuals' root.
  const Matrix inverse = linalg::inverse_lower(L);
  const auto states = static_cast<double>(ny);
  const Vector squares = inverse.topLeftCorner(nz, nz).colwise().squaredNorm() +
                         count / states * inverse.bottomLeftCorner(ny, nz).colwise().squaredNorm();
  const Vector logs = L.diagonal().array().log();
  return {squares.reshaped(precision.rows(), precision.cols()),
          -count * logs.tail(ny).sum() - states * (logs.head(nz).sum() - 0.5 * precision.array().log().sum())};
}

// The log variances log c - k rate that best explain one signal's mean squares at the lags that count.
Vector fit_fading(const Vector& mean_squares, const Eigen::ArrayX<bool>& counts) {
  const Eigen::ArrayXd lags = Eigen::ArrayXd::LinSpaced(counts.size(), 0, static_cast<double>(counts.size() - 1));
  const auto used = static_cast<double>(counts.count());
  const double mean_lag = counts.select(lags, 0.0).sum() / used;
  const Eigen::ArrayXd logs = counts.select(mean_squares.array().log(), -std::numeric_limits<double>::infinity());
  Vector best = Vector::Zero(lags.size());
  double least = std::numeric_limits<double>::infinity();
  for (int i = 0; i <= rates; ++i) {
    const double rate = i == 0 ? 0 : slowest_rate * std::pow(fastest_rate / slowest_rate, (i - 1.0) / (rates - 1));
    const Eigen::ArrayXd unfaded = logs + rate * lags;
    const double log_scale = unfaded.maxCoeff() + std::log((unfaded - unfaded.maxCoeff()).exp().sum() / used);
    if (!(log_scale - rate * mean_lag < least)) continue;
    least = log_scale - rate * mean_lag;
    best = log_scale - rate * lags;
  }
  return best;
}

}  // namespace

// A redundant regressor leaves one direction of the coefficients free, which no input can ever reveal. Any prior on
// its coefficient fixes that direction, and changes no prediction.
Matrix least_precision(const LagGram& gram, const NestedFits& all, Index lags) {
  // The certificate takes its allowance off the diagonal, and must leave most of this there.
  const double share = std::max(least_share, 10 * allowance::definite(gram.width * lags));
  return Matrix::NullaryExpr(gram.width, lags, [&](Index signal, Index lag) {
    return gram.typical[signal] * (all.redundant(signal, lag + 1) ? 1 : share);
  });
}

FadingPrior fit_prior(const LagGram& gram, const NestedFits& all, Index lags, bool offset) {
  std::vector<Index> order;
  for (Index i = gram.index(0, 1); i < gram.index(0, lags + 1); ++i) order.push_back(i);
  for (Index i = 0; i < gram.ny; ++i) order.push_back(i);
  const auto count = static_cast<double>(gram.count);
  Matrix moments = gram.scatter(order, order);
  const Vector mean = gram.mean(order);
  if (!offset) moments += count * product(mean, mean.transpose());
  const Vector noise_floors = regression::variance_floor * gram.typical.head(gram.ny);

  const Matrix least = least_precision(gram, all, lags);
  FadingPrior prior{least};
  Posterior now = posterior(moments, prior.precision, count, noise_floors);
  for (int round = 0; round < rounds && now.mean_squares.allFinite(); ++round) {
    for (Index signal = 0; signal < gram.width; ++signal) {
      const Eigen::ArrayX<bool> counts = least.row(signal).array() < gram.typical[signal];
      if (!counts.any()) continue;
      const Eigen::ArrayXd precision = (-fit_fading(now.mean_squares.row(signal), counts)).array().exp();
      prior.precision.row(signal) =
          precision.min(most_share * gram.typical[signal]).max(least.row(signal).array().transpose());
    }
    now = posterior(moments, prior.precision, count, noise_floors);
  }
  prior.log_evidence = now.log_evidence;
  return prior;
}

}  // namespace dualis
