#include "sim/trials/tally.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace dualis::sim {
namespace {

constexpr int most_troubles = 3;

double mean_of(std::span<const double> values) {
  return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

double standard_error(double sum_of_squares, std::size_t count) {
  const auto n = static_cast<double>(count);
  return count > 1 ? std::sqrt(sum_of_squares / (n * (n - 1))) : std::numeric_limits<double>::quiet_NaN();
}

// Linear between the order statistics.
double quantile(const std::vector<double>& sorted, double share) {
  const double place = share * static_cast<double>(sorted.size() - 1);
  const auto below = static_cast<std::size_t>(place);
  return std::lerp(sorted[below], sorted[std::min(below + 1, sorted.size() - 1)], place - std::floor(place));
}

}  // namespace

// The ratio's error is that of the mean of value - ratio · baseline, which is the delta method.
CostSummary summarise(std::span<const double> values, std::span<const double> baseline) {
  CostSummary summary{.mean = mean_of(values)};
  const double base = mean_of(baseline);
  summary.ratio = summary.mean == base ? 1 : summary.mean / base;
  double squares = 0;
  double paired_squares = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    squares += std::pow(values[i] - summary.mean, 2);
    paired_squares += std::pow(values[i] - summary.ratio * baseline[i], 2);
  }
  summary.mean_stderr = standard_error(squares, values.size());
  summary.ratio_stderr = standard_error(paired_squares, values.size()) / (base > 0 ? base : 1);

  std::vector<double> sorted(values.begin(), values.end());
  std::ranges::sort(sorted);
  summary.median = quantile(sorted, 0.5);
  summary.p90 = quantile(sorted, 0.9);
  summary.p99 = quantile(sorted, 0.99);
  summary.max = sorted.back();
  return summary;
}

Tally::Tally(const Scenario& scenario, const Study& blank)
    : scenario_(scenario), study_(blank), acceptances_(blank.strategies.size(), AcceptanceTally(blank)) {
  for (StrategyResult& strategy : study_.strategies) {
    strategy.regret.resize(study_.checkpoints.size());
    series_.push_back({.regret_squares = strategy.regret});
  }
}

void Tally::add(std::span<const Outcome> outcomes) {
  const std::int64_t trial = study_.trials;
  const std::vector<double> values = tolerance_values(scenario_, {study_.seed, static_cast<std::uint64_t>(trial)});
  const auto count = static_cast<double>(++study_.trials);
  study_.uncounted += outcomes.front().counted ? 0 : 1;
  for (std::size_t s = 0; s < outcomes.size(); ++s) {
    const Outcome& outcome = outcomes[s];
    StrategyResult& strategy = study_.strategies[s];
    acceptances_[s].add(trial, outcome, values);
    if (outcome.trouble.front() != '\0' && troubles_++ < most_troubles) {
      study_.warnings.push_back(fmt::format("in trial {} of {}, {}", trial, strategy.name, outcome.trouble.data()));
    }
    series_[s].explore.push_back(outcome.explore);
    series_[s].exploit.push_back(outcome.exploit);
    strategy.totals.push_back(outcome.explore + outcome.exploit);
    for (const auto& [name, field] : mishap_fields) strategy.mishaps.*field += outcome.mishaps.*field;
    strategy.alarms += outcome.alarms.value_or(0);
    strategy.designs += outcome.designs;
    strategy.unstable_designs += outcome.unstable_designs;
    for (std::size_t i = 0; i < strategy.regret.size(); ++i) {
      const double surprise = outcome.regret[i] - strategy.regret[i];
      strategy.regret[i] += surprise / count;
      series_[s].regret_squares[i] += surprise * (outcome.regret[i] - strategy.regret[i]);
    }
  }
}

Study Tally::finish() && {
  for (std::size_t s = 0; study_.trials > 0 && s < series_.size(); ++s) {
    StrategyResult& strategy = study_.strategies[s];
    strategy.acceptance = std::move(acceptances_[s]).finish();
    strategy.explore = summarise(series_[s].explore, series_.front().explore);
    strategy.exploit = summarise(series_[s].exploit, series_.front().exploit);
    strategy.total = summarise(strategy.totals, study_.strategies.front().totals);
    for (const double squares : series_[s].regret_squares)
      strategy.regret_stderr.push_back(standard_error(squares, strategy.totals.size()));
  }
  return std::move(study_);
}

}  // namespace dualis::sim
