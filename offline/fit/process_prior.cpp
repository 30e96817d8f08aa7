// One step gives each coefficient of a long model one equation, so a comparison of orders cannot see past a long dead
// time, and the fit is as noisy as the sensor. But most such logs are of a process A₀ y = B₀ u with two lags and a dead
// time. With any filter H for the noise, the model is then A = H A₀ and B = H B₀ (docs/method.md, "Step tests").
//
//   1. Fit the process to the response, and H to what that leaves.
//   2. The prior is centred there. It says nothing of a change in A₀ or the three terms of B₀. It holds H, which
//      is no part of the loop, and whose doubt would pass for a risk.
//   3. Every other change of a coefficient has the same variance, which is the largest that the evidence allows.
//
// So the log decides how far the machine may be from a process model, and the region holds that doubt too.

#include "offline/fit/process_prior.hpp"

#include <algorithm>
#include <cmath>

#include "dualis/offline/design_limits.hpp"
#include "offline/fit/process.hpp"
#include "offline/linalg/linalg.hpp"
#include "offline/linalg/product.hpp"

namespace dualis {
namespace {

using linalg::product;

// A step makes two corners in an input, and a ramp too. Beyond twenty of those, the orders can be compared.
constexpr double most_corners = 40;
// Up to three steps leave a model without the prior too little doubt of its dead time.
constexpr double fewest_corners = 7;
// More samples than this compare the orders well enough, and would make the search slow.
constexpr Index most_process_samples = 8192;
// Of the measurement's variance. A machine that a process model misses by more has another kind of response.
constexpr double most_unexplained = 0.02;
// With fewer windows to each of its lags, H would follow the noise of this one log.
constexpr Index windows_per_noise_lag = 8;
constexpr Index most_noise_lags = 30;
// For the noise, beyond one for each coefficient.
constexpr Index least_spare_windows = 12;
// The prior's weights that are tried, in equations at each signal's full range, and half a decade apart.
constexpr double weakest_prior = 1e-6;
constexpr int prior_weights = 19;
// The log of the evidence that a wider prior may lose: odds of 7 to 1.
constexpr double tolerated_evidence = 2;
// Of a regressor's sum of squares. It keeps the Gram matrix definite in double precision.
constexpr double least_ridge = 1e-10;

// The number of equal corners that the input's second differences amount to.
double corners(const Excerpts& excerpts) {
  const auto u = excerpts.samples().row(1);
  double squares = 0;
  double fourths = 0;
  for (Index t = 0; t < excerpts.size(); ++t) {
    const auto rest = excerpts.rests().find(t);
    double bend = excerpts.depth(t) < 2 ? 0 : u[t] - 2 * u[t - 1] + u[t - 2];
    if (rest != excerpts.rests().end()) bend = u[t] - rest->second[1];
    squares += bend * bend;
    fourths += std::pow(bend, 4);
  }
  return squares * squares / fourths / static_cast<double>(excerpts.phases());
}

Vector times(const Vector& a, const Vector& b) {
  Vector both = Vector::Zero(a.size() + b.size() - 1);
  for (Index k = 0; k < a.size(); ++k) both.segment(k, b.size()) += a[k] * b;
  return both;
}

// The weights on [regressors; next measurement] that give z^-shift (A y - B u).
Vector error_weights(const Layout& layout, const Vector& A, const Vector& B, Index shift) {
  Vector weights = Vector::Zero(layout.size() + 1);
  for (Index k = 0; k < A.size(); ++k)
    weights[k + shift == 0 ? layout.size() : layout.measurement(k + shift - 1)] = A[k];
  for (Index k = shift == 0 ? 1 : 0; k < B.size(); ++k) weights[layout.input(k + shift - 1)] = -B[k];
  return weights;
}

// The triangular root of the process's errors at the lags 1 to `order`, and then at lag 0.
Matrix error_root(const Moments& moments, const Layout& layout, const Process& process, Index order) {
  Matrix weights(layout.size() + 1, order + 1);
  for (Index lag = 0; lag <= order; ++lag) {
    weights.col(lag == 0 ? order : lag - 1) = error_weights(layout, process.denominator(), process.numerator(), lag);
  }
  Matrix root = product(moments.root, weights);
  linalg::triangularise(root);
  return root.topRows(order + 1);
}

// The coefficients of H fade, so it goes on to twice Akaike's order.
Index noise_order(const Matrix& root, double windows) {
  const Index most = root.cols() - 1;
  const auto criterion = [&](Index order) {
    return windows * std::log(root.col(most).tail(most + 1 - order).squaredNorm()) + 2 * static_cast<double>(order);
  };
  Index best = 0;
  for (Index order = 1; order <= most; ++order) best = criterion(order) < criterion(best) ? order : best;
  return std::min(2 * best, most);
}

// The sums of squares and products of a prior, in its two parts, each with a weight of 1.
struct UnitPrior {
  Matrix on_noise;  // Holds H.
  Matrix on_rest;   // Holds what is neither H nor the process,
  Index held;       // in this many directions.
};

UnitPrior unit_prior(const Layout& layout, const Process& process, const Vector& H, const Vector& ranges) {
  constexpr Index own = 5;
  const Index nz = layout.size();
  const Index order = H.size() - 1;
  const Vector A = process.denominator();
  const Vector B = process.numerator();
  Matrix changes(nz + 1, own + order);
  for (Index k = 0; k < 2; ++k) changes.col(k) = error_weights(layout, H, {}, k + 1);
  for (Index k = 0; k < 3; ++k) changes.col(2 + k) = error_weights(layout, {}, H, B.size() - 3 + k);
  for (Index k = 0; k < order; ++k) changes.col(own + k) = error_weights(layout, A, B, k + 1);
  const Vector scale = Vector::NullaryExpr(nz, [&](Index i) { return ranges[layout.entry(i).signal]; });
  const Matrix scaled = (scale.asDiagonal() * changes.topRows(nz)).colwise().normalized();
  const Vector centre = error_weights(layout, times(H, A), times(H, B), 0).head(nz);
  // The sums that hold every direction across the span of the first `count` changes, and the number of those.
  const auto across = [&](Index count) {
    constexpr double dependent = 1e-7;  // Where the second lag is negligible, a change of it is one of H.
    const linalg::Svd span = linalg::svd(scaled.leftCols(count));
    Matrix rows(nz - (span.values.array() > dependent).count(), nz + 1);
    rows.leftCols(nz) = span.U.rightCols(rows.rows()).transpose() * scale.asDiagonal();
    rows.col(nz) = -product(rows.leftCols(nz), centre);
    return std::pair{product(Matrix(rows.transpose()), rows), rows.rows()};
  };
  const auto [on_rest, held] = across(own + order);
  return {across(own).first - on_rest, on_rest, held};
}

Matrix widest_prior(const Moments& moments, const UnitPrior& unit) {
  const Matrix scatter = product(Matrix(moments.root.transpose()), moments.root);
  const Index nz = scatter.rows() - 1;
  const auto weight = [](Index i) { return weakest_prior * std::pow(10, 0.5 * static_cast<double>(i)); };
  const auto prior = [&](Index i) -> Matrix {
    Matrix sums = weight(i) * unit.on_rest + weight(prior_weights - 1) * unit.on_noise;
    sums.diagonal().head(nz) += least_ridge * scatter.diagonal().head(nz);
    return sums;
  };
  Vector evidence(prior_weights);
  for (Index i = 0; i < prior_weights; ++i) {
    Matrix posterior = scatter + prior(i);
    posterior(nz, nz) += least_ridge * scatter(nz, nz);
    const Vector logs = linalg::skipping_cholesky(posterior, {}).diagonal().array().log();
    evidence[i] = 0.5 * static_cast<double>(unit.held) * std::log(weight(i)) - logs.head(nz).sum() -
                  static_cast<double>(moments.samples) * logs[nz];
    if (!std::isfinite(evidence[i])) evidence[i] = -std::numeric_limits<double>::infinity();
  }
  const double enough = evidence.maxCoeff() - tolerated_evidence;
  return prior(std::ranges::find_if(evidence, [&](double one) { return one >= enough; }) - evidence.begin());
}

std::optional<Process> described_process(const Excerpts& excerpts) {
  if (excerpts.samples().rows() != 2 || !excerpts.complete() || !(corners(excerpts) <= most_corners))
    return std::nullopt;
  const Excerpts once = excerpts.first_phase();
  std::vector<Record> records;
  for (const Excerpts::Run run : once.runs(once.size())) {
    if (run.length < 2 * least_spare_windows) continue;
    const auto samples = once.samples().middleCols(run.first, run.length);
    const auto rest = once.rests().find(run.first);
    records.push_back({samples.row(0).transpose(), samples.row(1).transpose(),
                       rest == once.rests().end() ? std::nullopt : std::optional(rest->second[1])});
  }
  if (records.empty() || once.size() > most_process_samples) return std::nullopt;
  const Process process = fit_process(records, true);
  return process.unexplained <= most_unexplained && process.gain != 0 ? std::optional(process) : std::nullopt;
}

}  // namespace

bool has_several_steps(const Excerpts& excerpts) { return corners(excerpts) > fewest_corners; }

std::optional<Structure> process_structure(const Excerpts& excerpts) {
  const std::optional<Process> process = described_process(excerpts);
  if (!process) return std::nullopt;
  const std::vector<Excerpts::Run> runs = excerpts.runs(excerpts.size());
  const Index own_lags = process->numerator().size() - 1;
  const auto fits = [&](Index order) {
    const Layout layout{1, 1, own_lags + order, 1};
    const Index windows = excerpts.windows(runs, layout.lags);
    return layout.lags <= max_lags && layout.states() <= max_design_states &&
           windows >= std::max(layout.size() + least_spare_windows, order * windows_per_noise_lag);
  };
  if (!fits(0)) return std::nullopt;
  Index order = 0;
  while (order < most_noise_lags && fits(order + 1)) ++order;
  Moments moments = moments_of(lag_gram(excerpts, own_lags + order, excerpts.size()));
  order =
      noise_order(error_root(moments, {1, 1, own_lags + order}, *process, order), static_cast<double>(moments.samples));

  const Layout layout{1, 1, own_lags + order};
  moments = moments_of(lag_gram(excerpts, layout.lags, excerpts.size()));
  const Matrix root = error_root(moments, layout, *process, order);
  Vector H = Vector::Ones(order + 1);
  H.tail(order) = -linalg::solve_upper(root.topLeftCorner(order, order), root.col(order).head(order));
  if (!H.allFinite()) return std::nullopt;
  Vector low = excerpts.samples().rowwise().minCoeff();
  Vector high = excerpts.samples().rowwise().maxCoeff();
  for (const auto& [first, rest] : excerpts.rests()) {
    low = low.cwiseMin(rest);
    high = high.cwiseMax(rest);
  }
  const auto lags = static_cast<int>(layout.lags);
  const UnitPrior unit = unit_prior(layout, *process, H, high - low);
  Matrix prior = widest_prior(moments, unit);
  return Structure{
      {.lags = lags, .offset = true, .longest = lags, .process = true, .held = static_cast<int>(unit.held)},
      std::move(prior),
      std::move(moments)};
}

}  // namespace dualis
