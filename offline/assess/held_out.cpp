#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "offline/assess/checks.hpp"
#include "offline/fit/prediction.hpp"
#include "offline/statistics/distributions.hpp"

namespace dualis::trust {
namespace {

constexpr double fitted_share = 0.7;
constexpr double least_tested = 10;  // For a held-out fit to mean something.
constexpr double harmless_error_ratio = 1.5;
// A plot shows two free runs, within these numbers of samples.
constexpr Index fewest_plotted = 600;
constexpr Index most_plotted = 20'000;

// A stable response is over in five time constants. An unstable one is followed until an error has grown tenfold.
Index free_run_steps(const Dynamics& dynamics, Index most) {
  double steps = dynamics.slowest_pole ? -5 / std::log(std::abs(*dynamics.slowest_pole)) : 0;
  if (!dynamics.unstable_poles.empty()) steps = std::log(10) / std::log(std::abs(dynamics.unstable_poles.front()));
  return std::max<Index>(prediction_steps, std::llround(std::min(steps, static_cast<double>(most))));
}

}  // namespace

void add_overlay(const Excerpts& excerpts, Assessment& assessment) {
  const Model& model = assessment.model;
  const Excerpts::Run run = excerpts.longest_run();
  Excerpts one(model.states.size(), model.inputs.size());
  for (Index t = 0; t < std::min(run.length, most_plotted); ++t) {
    one.add(excerpts.measurement(run.first + t), excerpts.input(run.first + t), t > 0);
  }
  if (excerpts.rests().contains(run.first)) one.rest_before(0, excerpts.rests().at(run.first));
  const Excerpts padded = one.padded(model.lags, one.size());
  const Index steps =
      assessment.dynamics.unstable_poles.empty() ? one.size() : free_run_steps(assessment.dynamics, one.size());
  assessment.overlay = {one.samples().topRows(one.states()),
                        predict_ahead(model, padded, padded.size() - one.size(), steps),
                        steps < one.size() ? std::optional<std::int64_t>(steps) : std::nullopt};
}

// Chow's predictive test compares the two fits' sums of squares, which allows for the first one's own uncertainty.
void check_held_out(const Excerpts& excerpts, const Matrix& residuals, const Refit& refit, Assessment& assessment) {
  Model& model = assessment.model;
  const Matrix measured = targets(excerpts, model.lags);
  const auto split = static_cast<Index>(fitted_share * static_cast<double>(excerpts.size()));
  const Matrix held_out = measured.rightCols(excerpts.size() - split);
  const double tested = count_values(held_out);
  const std::optional<Model> early = tested < least_tested ? std::nullopt : refit(split);
  if (!early) return;
  const auto degrees = static_cast<double>(regression::degrees_of_freedom(
      early->region->samples, early->region->gram.rows(), early->region->mean.has_value()));
  if (degrees < 1) return;

  const Index steps = free_run_steps(assessment.dynamics, held_out.cols());
  const Matrix errors = measured - predict_next(*early, excerpts);
  const Matrix ahead = predict_ahead(*early, excerpts, split, prediction_steps);
  const Matrix free_run = predict_ahead(*early, excerpts, split, steps);
  const Vector all_squares = row_squares(residuals);
  const Vector fitted_squares = row_squares(errors.leftCols(split));
  const Vector one_step_squares = row_squares(errors.rightCols(held_out.cols()));
  const Vector ahead_squares = row_squares(held_out - ahead);
  const Vector free_run_squares = row_squares(held_out - free_run);
  const Vector spread = row_squares(held_out.colwise() - row_sums(held_out) / tested);
  const Index plotted = std::min(std::clamp(2 * steps, fewest_plotted, most_plotted), held_out.cols());
  assessment.prediction = {held_out.leftCols(plotted), ahead.leftCols(plotted), free_run.leftCols(plotted), steps};

  std::string found;
  for (Index i = 0; i < measured.rows(); ++i) {
    StateAssessment& state = assessment.states[static_cast<std::size_t>(i)];
    const double noise = fitted_squares(i) / degrees;
    const bool noisy = !state.noise_free && noise > 0;
    const double ratio = noisy ? std::sqrt(one_step_squares(i) / tested / noise) : 1;
    if (spread(i) > 0) {
      state.held_out = {1 - std::sqrt(one_step_squares(i) / spread(i)), 1 - std::sqrt(ahead_squares(i) / spread(i)),
                        ratio, 1 - std::sqrt(free_run_squares(i) / spread(i))};
    }
    const double fisher = noisy ? (all_squares(i) - fitted_squares(i)) / tested / noise : 0;
    if (!(fisher > harmless_error_ratio * harmless_error_ratio)) continue;
    if (stats::fisher_tail(tested, degrees, fisher) * static_cast<double>(measured.rows()) > false_alarm_rate) continue;
    found += fmt::format("{}\"{}\" {:.1f} times", found.empty() ? "" : ", ", model.states[static_cast<std::size_t>(i)],
                         ratio);
  }
  if (found.empty()) return;
  model.warnings.push_back(
      {Finding::poor_prediction,
       fmt::format(
           "a model of the first {:g}% of the data makes larger errors on the rest ({}), so the machine changed, "
           "left its linear range, or the log has outliers. Fit a stretch near one operating point",
           100 * fitted_share, found)});
}

}  // namespace dualis::trust
