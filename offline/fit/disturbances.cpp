// A disturbance that lasts puts a root near the unit circle into both polynomials of a long model, A(z) y = B(z) u.
// Half of the plausible plants then have an unstable mode that no input reaches, however long the log is. It is told
// from a pole of the machine's by [A(z) B(z)] having no full rank there, to within its standard error. The filter
// D(z⁻¹) / D(ρ z⁻¹), with the roots of D at that frequency, then takes it out (docs/method.md, "Disturbances").

#include "offline/fit/disturbances.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>
#include <utility>

#include "offline/fit/poles.hpp"
#include "offline/fit/prediction.hpp"
#include "offline/linalg/linalg.hpp"
#include "offline/linalg/product.hpp"
#include "offline/statistics/distributions.hpp"

namespace dualis {
namespace {

using linalg::product;

// Lags that only average a sensor's noise have roots that decay within their own span. A disturbance lasts for this
// many times that, and for this many steps.
constexpr double least_lasting_spans = 1.5;
constexpr double least_lasting_steps = 40;
// A root that grows by more than e to this power over the log is no disturbance that the log could hold.
constexpr double most_growth = 10;
// A root is the machine's if chance would let the inputs seem to reach it no more often than this.
constexpr double reached_by_chance = 1e-6;
// The filter's own transient lasts for as many steps as its notch is narrow. One that is far shorter than the log
// leaves no root in doubt, and one that is far longer than the lags costs none.
constexpr double notch_steps_per_log = 1.0 / 60;
constexpr double fewest_notch_steps = 10;
constexpr double most_notch_steps = 100;
// So many of those leave a thousandth of it.
constexpr double settling_notches = 7;

// A step of load shows as this many errors in a row that are far larger than the rest.
constexpr Index burst_steps = 32;
constexpr double burst_by_chance = 1e-8;
// Where more of a log is like that, it is the machine that the model misses.
constexpr double least_calm_share = 0.9;

double notch_steps(double samples) {
  return std::clamp(notch_steps_per_log * samples, fewest_notch_steps, most_notch_steps);
}

// The least χ² with which some combination of the rows of [A(z) B(z)] is zero. With V the regressors' phasors, that
// matrix is [I 0] - Θ V, and its error has the covariance (Vᴴ G⁻¹ V) ⊗ Σ. Complex numbers stand as real pairs.
double reach(const Model& model, const Matrix& gram_root, std::complex<double> z) {
  const Layout layout = model.layout();
  const Index signals = layout.ny + layout.nu;
  Matrix V = Matrix::Zero(layout.size(), 2 * signals);
  for (Index i = 0; i < layout.size(); ++i) {
    const auto [signal, lag] = layout.entry(i);
    const std::complex<double> phasor = std::pow(z, -static_cast<double>(lag + 1));
    V(i, signal) = phasor.real();
    V(i, signals + signal) = phasor.imag();
  }
  const auto paired = [signals](const Matrix& parts) {
    Matrix both(2 * parts.rows(), 2 * signals);
    both << parts, -parts.rightCols(signals), parts.leftCols(signals);
    return both;
  };
  const Matrix M = linalg::solve_lower(linalg::definite_root(model.noise_covariance),
                                       Matrix::Identity(layout.ny, 2 * signals) - product(coefficients(model), V));
  Matrix spread = paired(linalg::solve_lower(gram_root, V));
  linalg::triangularise(spread);
  const Matrix whitened = linalg::solve_lower(spread.topRows(2 * signals).transpose(), paired(M).transpose());
  const Matrix squares = product(Matrix(whitened.transpose()), whitened);
  return squares.allFinite() ? linalg::symmetric_eigen(squares).values[0] : std::numeric_limits<double>::infinity();
}

}  // namespace

std::optional<double> disturbance_in(const Model& model, const std::vector<double>& known) {
  const Region& region = model.region.value();
  const auto samples = static_cast<double>(region.samples);
  const double lasting = std::max(least_lasting_spans * model.lags, least_lasting_steps);
  std::optional<Matrix> gram_root;
  for (const std::complex<double> pole :
       model.lags > 1 ? trust::dominant_poles(model) : std::vector<std::complex<double>>()) {
    const double rate = std::log(std::abs(pole));
    // Less than one cycle in the log is a drift.
    const double frequency = std::arg(pole) * samples < 2 * std::numbers::pi ? 0 : std::arg(pole);
    const auto is_same = [&](double other) { return std::abs(other - frequency) * notch_steps(samples) < 0.1; };
    if (rate < -1 / lasting || rate * samples > most_growth || std::ranges::any_of(known, is_same)) continue;
    if (!gram_root) gram_root = linalg::definite_root(region.gram);
    const auto degrees = static_cast<double>((pole.imag() == 0 ? 1 : 2) * model.B.cols());
    if (reach(model, *gram_root, pole) < stats::chi2_quantile(degrees, reached_by_chance)) return frequency;
  }
  return std::nullopt;
}

Excerpts broken_at_steps(const Model& model, const Excerpts& excerpts) {
  const Matrix errors = trust::targets(excerpts, model.lags) - trust::predict_next(model, excerpts);
  const Matrix whitened =
      linalg::solve_lower(linalg::definite_root(model.noise_covariance), errors.array().isNaN().select(0, errors));
  const Vector squares = whitened.colwise().squaredNorm();
  const double burst = stats::chi2_quantile(static_cast<double>(burst_steps * errors.rows()), burst_by_chance);
  Eigen::ArrayX<bool> kept = Eigen::ArrayX<bool>::Constant(excerpts.size(), true);
  for (Index t = 0; t + burst_steps <= excerpts.size(); ++t) {
    if (squares.segment(t, burst_steps).sum() > burst) kept.segment(t, burst_steps) = false;
  }
  if (static_cast<double>(kept.count()) < least_calm_share * static_cast<double>(kept.size())) return excerpts;
  Excerpts broken(model.states.size(), model.inputs.size());
  for (Index t = 0; t < excerpts.size(); ++t) {
    if (excerpts.starts_phase(t)) broken.begin_phase();
    if (kept[t]) broken.add(excerpts.measurement(t), excerpts.input(t), excerpts.depth(t) > 0 && kept[t - 1]);
  }
  return broken;
}

Excerpts without(double frequency, const Excerpts& excerpts) {
  const Index length = excerpts.longest_run().length;
  const double notch = notch_steps(static_cast<double>(length));
  const double rho = 1 - 1 / notch;
  const double d1 = frequency == 0 ? -1 : -2 * std::cos(frequency);
  const double d2 = frequency == 0 ? 0 : 1;
  const double steady_gain = (1 + d1 + d2) / (1 + rho * d1 + rho * rho * d2);
  const auto ny = static_cast<std::size_t>(excerpts.states());
  // The means stay, since they are the log's equilibrium.
  const Vector mean = excerpts.samples().rowwise().mean();
  Excerpts filtered(ny, static_cast<std::size_t>(mean.size()) - ny);
  for (const Excerpts::Run run : excerpts.runs(excerpts.size())) {
    if (excerpts.starts_phase(run.first)) filtered.begin_phase();
    // The filter starts as if each signal had always been where it was first. Unless it was, that has to die away.
    const bool rested = excerpts.rests().contains(run.first);
    const Vector first = rested ? excerpts.rests().at(run.first) : excerpts.samples().col(run.first);
    const Vector level = mean + steady_gain * (first - mean);
    const Index settled = rested ? 0 : std::min<Index>(std::llround(settling_notches * notch), run.length / 4);
    if (rested) filtered.rest_before(filtered.size(), level);
    Vector last = Vector::Zero(mean.size());
    Vector before = last;
    for (Index t = 0; t < run.length; ++t) {
      Vector inner = excerpts.samples().col(run.first + t) - first - rho * d1 * last - rho * rho * d2 * before;
      const Vector sample = level + inner + d1 * last + d2 * before;
      if (t >= settled) filtered.add(as_span(sample).first(ny), as_span(sample).subspan(ny), t > settled);
      before = std::exchange(last, std::move(inner));
    }
  }
  return filtered;
}

}  // namespace dualis
