#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "offline/fit/distributions.hpp"
#include "offline/fit/least_squares.hpp"
#include "offline/fit/trust/checks.hpp"

namespace dualis::trust {
namespace {

constexpr int reported_lags = 20;
constexpr std::size_t tested_lags = 10;
constexpr double least_products = 20;  // For a correlation, or a held-out fit, to mean something.
constexpr double harmless_correlation = 0.1;
constexpr double harmless_error_ratio = 1.5;
constexpr double fitted_share = 0.7;
constexpr Index plotted_samples = 600;
constexpr double no_value = std::numeric_limits<double>::quiet_NaN();

Eigen::Map<const Vector> as_vector(std::span<const double> values) { return {values.data(), std::ssize(values)}; }

// Predicts every sample from `first` on that has enough of its run before it; the others get NaN. The model runs on
// its own predictions, and goes back to the measurements every `steps`.
Matrix predict(const Model& model, const Excerpts& excerpts, Index first, int steps) {
  const Index ny = model.A.rows();
  Matrix theta(ny, model.A.cols() + model.B.cols());
  theta << model.A, model.B;
  Matrix predicted = Matrix::Constant(ny, excerpts.size() - first, no_value);
  Vector measured_z = Vector::Zero(theta.cols());
  Vector z = measured_z;
  int since_start = 0;
  for (Index t = std::max<Index>(0, first - model.lags); t < excerpts.size(); ++t) {
    if (t < first || excerpts.depth(t) < model.lags) {
      since_start = 0;
    } else {
      if (since_start++ % steps == 0) z = measured_z;
      auto y = predicted.col(t - first);
      y = theta.lazyProduct(z) + model.offset;
      regression::advance(z, {y.data(), static_cast<std::size_t>(ny)}, excerpts.input(t));
    }
    regression::advance(measured_z, excerpts.measurement(t), excerpts.input(t));
  }
  return predicted;
}

// The samples that `predict` predicts, with NaN in the same places.
Matrix targets(const Model& model, const Excerpts& excerpts) {
  Matrix measured = Matrix::Constant(model.A.rows(), excerpts.size(), no_value);
  for (Index t = 0; t < excerpts.size(); ++t) {
    if (excerpts.depth(t) >= model.lags) measured.col(t) = as_vector(excerpts.measurement(t));
  }
  return measured;
}

// For each row, over the entries that are not NaN.
Vector row_sums(const Matrix& M) { return M.array().isNaN().select(0, M).rowwise().sum(); }
Vector row_squares(const Matrix& M) { return row_sums(M.cwiseAbs2()); }
double count_values(const Matrix& M) { return static_cast<double>(M.cols() - M.row(0).array().isNaN().count()); }

// Fills in the correlations, and returns how many products stand behind each lag.
std::vector<double> correlate(const Matrix& residuals, const Excerpts& excerpts, Assessment& assessment) {
  const Vector variance = row_squares(residuals) / count_values(residuals);
  std::vector<double> products;
  for (int lag = 1; lag <= reported_lags; ++lag) {
    Vector sum = Vector::Zero(residuals.rows());
    double count = 0;
    for (Index t = 0; t < excerpts.size(); ++t) {
      if (excerpts.depth(t) < assessment.model.lags + lag) continue;
      sum += residuals.col(t).cwiseProduct(residuals.col(t - lag));
      ++count;
    }
    if (count < least_products) break;
    products.push_back(count);
    assessment.correlation_band.push_back(2.576 / std::sqrt(count));
    for (Index i = 0; i < sum.size(); ++i) {
      StateAssessment& state = assessment.states[static_cast<std::size_t>(i)];
      if (!state.noise_free && variance(i) > 0) state.correlation.push_back(sum(i) / count / variance(i));
    }
  }
  return products;
}

// The portmanteau test of Box and Pierce.
void check_whiteness(const std::vector<double>& products, Assessment& assessment) {
  Model& model = assessment.model;
  std::string found;
  for (std::size_t i = 0; i < model.states.size(); ++i) {
    const std::vector<double>& r = assessment.states[i].correlation;
    const std::size_t lags = std::min(r.size(), tested_lags);
    double chi2 = 0;
    std::size_t worst = 0;
    for (std::size_t k = 0; k < lags; ++k) {
      chi2 += products[k] * r[k] * r[k];
      if (std::abs(r[k]) > std::abs(r[worst])) worst = k;
    }
    if (lags == 0 || std::abs(r[worst]) < harmless_correlation) continue;
    const double chance = stats::chi2_tail(static_cast<double>(lags), chi2);
    if (chance * static_cast<double>(model.states.size()) > false_alarm_rate) continue;
    found += fmt::format("{}\"{}\" {:.2f} at lag {}", found.empty() ? "" : ", ", model.states[i], r[worst], worst + 1);
  }
  if (found.empty()) return;
  model.warnings.push_back(
      {std::string(correlated_code),
       fmt::format("the residuals are correlated ({}), but the region and any certificate assume white noise. Sensor "
                   "noise, a delay or an unmeasured state does this. Try --lags {}, or log the missing state",
                   found, model.lags + 1)});
}

std::optional<Model> fit_first(Index samples, const Excerpts& excerpts, const Model& model, FitOptions options) {
  options.region = RegionKind::chi2;  // The cheaper one; only the estimate is used.
  Estimator estimator(model.states, model.inputs, model.dt, options);
  for (Index t = 0; t < samples; ++t) {
    if (excerpts.depth(t) == 0) estimator.end_run();
    estimator.add(excerpts.measurement(t), excerpts.input(t));
  }
  return estimator.try_model();
}

// Chow's predictive test compares the two fits' sums of squares, which allows for the first one's own uncertainty.
void check_held_out(const Matrix& measured, const Vector& all_squares, const Excerpts& excerpts,
                    const FitOptions& options, Assessment& assessment) {
  Model& model = assessment.model;
  const auto split = static_cast<Index>(fitted_share * static_cast<double>(excerpts.size()));
  const Matrix held_out = measured.rightCols(excerpts.size() - split);
  const double tested = count_values(held_out);
  const std::optional<Model> early = fit_first(split, excerpts, model, options);
  if (!early || tested < least_products / 2) return;
  const auto degrees = static_cast<double>(
      regression::degrees_of_freedom(early->region->samples, early->region->gram.rows(), options.offset));
  if (degrees < 1) return;

  const Matrix errors = measured - predict(*early, excerpts, 0, 1);
  const Matrix ahead = predict(*early, excerpts, split, prediction_steps);
  const Vector fitted_squares = row_squares(errors.leftCols(split));
  const Vector one_step_squares = row_squares(errors.rightCols(held_out.cols()));
  const Vector ahead_squares = row_squares(held_out - ahead);
  const Vector spread = row_squares(held_out.colwise() - row_sums(held_out) / tested);
  const Index plotted = std::min(plotted_samples, held_out.cols());
  assessment.prediction = {held_out.leftCols(plotted), ahead.leftCols(plotted)};

  std::string found;
  for (Index i = 0; i < measured.rows(); ++i) {
    StateAssessment& state = assessment.states[static_cast<std::size_t>(i)];
    const double noise = fitted_squares(i) / degrees;
    const bool noisy = !state.noise_free && noise > 0;
    const double ratio = noisy ? std::sqrt(one_step_squares(i) / tested / noise) : 1;
    if (spread(i) > 0) {
      state.held_out = {1 - std::sqrt(one_step_squares(i) / spread(i)), 1 - std::sqrt(ahead_squares(i) / spread(i)),
                        ratio};
    }
    const double fisher = noisy ? (all_squares(i) - fitted_squares(i)) / tested / noise : 0;
    if (!(fisher > harmless_error_ratio * harmless_error_ratio)) continue;
    if (stats::fisher_tail(tested, degrees, fisher) * static_cast<double>(measured.rows()) > false_alarm_rate) continue;
    found += fmt::format("{}\"{}\" {:.1f} times", found.empty() ? "" : ", ", model.states[static_cast<std::size_t>(i)],
                         ratio);
  }
  if (found.empty()) return;
  model.warnings.push_back(
      {"poor-prediction",
       fmt::format(
           "a model of the first {:g}% of the data makes larger errors on the rest ({}), so the machine changed, "
           "left its linear range, or the log has outliers. Fit a stretch near one operating point",
           100 * fitted_share, found)});
}

}  // namespace

void check_residuals(const Excerpts& excerpts, const FitOptions& options, Assessment& assessment) {
  const Matrix measured = targets(assessment.model, excerpts);
  const Matrix residuals = measured - predict(assessment.model, excerpts, 0, 1);
  assessment.checked_samples = static_cast<std::int64_t>(count_values(residuals));
  check_whiteness(correlate(residuals, excerpts, assessment), assessment);
  check_held_out(measured, row_squares(residuals), excerpts, options, assessment);
}

}  // namespace dualis::trust
