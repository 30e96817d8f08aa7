#include "offline/report/fit_tables.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "offline/report/markup.hpp"

namespace dualis::report {
namespace {

std::string counted(std::int64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

// A state that stands still in the held-out data has a fit of any size below zero.
std::string percent(double share) {
  if (share < -9.99) return "< -999%";
  return std::isfinite(share) ? number(100 * share, 3) + "%" : number(share);
}

std::string largest_correlation(const std::vector<double>& correlation) {
  const auto largest = std::max_element(correlation.begin(), correlation.end(),
                                        [](double a, double b) { return std::abs(a) < std::abs(b); });
  if (largest == correlation.end()) return number(NAN);
  return fmt::format("{:.2f} at lag {}", *largest, 1 + (largest - correlation.begin()));
}

}  // namespace

std::vector<std::string> fit_overview(const Assessment& assessment) {
  const LogSummary& log = assessment.log;
  const Region& region = *assessment.model.region;
  std::vector<std::string> lines{
      fmt::format("Fitted {} from {} in {}; the period is {}{}.", counted(region.samples, "pair"),
                  counted(log.rows, "row"), counted(log.runs, "run"), log.dt ? number(*log.dt, 6) + " s" : "unknown",
                  log.dt && log.jitter ? fmt::format(", with {:.1f}% jitter", 100 * *log.jitter / *log.dt) : "")};
  if (log.incomplete_rows > 0) {
    lines.push_back(fmt::format("Left out {} with an empty, NaN or missing cell, first at {}.",
                                counted(log.incomplete_rows, "row"), log.first_incomplete));
  }
  if (log.gaps + log.backward_steps > 0) {
    lines.push_back(fmt::format("Left out the pairs across {} and {} in time, first at {}.", counted(log.gaps, "gap"),
                                counted(log.backward_steps, "backward step"), log.first_time_break));
  }
  lines.push_back(fmt::format("The {} region for {} noise has radius {} at delta = {:g}.",
                              region.kind == RegionKind::chi2 ? "chi2" : "spectral",
                              region.noise_known ? "known" : "estimated", number(region.radius), region.delta));
  if (const Diagnosis& diagnosis = assessment.diagnosis; diagnosis.least_gain) {
    lines.push_back(fmt::format("The least gain of any controller is {}, so the data is {} for a certified design.",
                                number(*diagnosis.least_gain, 3), diagnosis.feasible ? "enough" : "not enough"));
  }
  return lines;
}

Table state_table(const Assessment& assessment) {
  Table table{{"state", "residual std", "held-out fit", fmt::format("{} steps ahead", prediction_steps), "correlation"},
              {}};
  for (std::size_t i = 0; i < assessment.states.size(); ++i) {
    const StateAssessment& state = assessment.states[i];
    const HeldOutFit fit = state.held_out.value_or(HeldOutFit{NAN, NAN, NAN});
    table.rows.push_back({assessment.model.states[i], number(state.residual_std, 3), percent(fit.one_step),
                          percent(fit.ahead), largest_correlation(state.correlation)});
  }
  return table;
}

Table input_table(const Assessment& assessment) {
  Table table{{"input", "mean", "std", "independent", "effect / std error"}, {}};
  for (std::size_t i = 0; i < assessment.inputs.size(); ++i) {
    const InputAssessment& input = assessment.inputs[i];
    table.rows.push_back({assessment.model.inputs[i], number(input.mean, 3), number(input.deviation, 3),
                          percent(input.independent_share), number(input.effect, 3)});
  }
  return table;
}

}  // namespace dualis::report
