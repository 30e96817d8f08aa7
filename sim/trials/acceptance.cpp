#include "sim/trials/acceptance.hpp"

#include <algorithm>
#include <cmath>

namespace dualis::sim {
namespace {

// By rank, since a figure may be infinite.
Spread spread_of(std::vector<double> values) {
  std::erase_if(values, [](double value) { return std::isnan(value); });
  if (values.empty()) return {};
  std::ranges::sort(values);
  return {values[(values.size() - 1) / 2], values[(9 * values.size() - 1) / 10], values.back()};
}

// Unlike the normal approximation, Wilson's interval holds when all trials pass, or none.
std::pair<double, double> wilson_interval(double passed, double trials) {
  constexpr double z = 1.959963984540054;  // The normal quantile of 97.5%.
  if (trials == 0) return {0, 1};
  const double centre = passed + z * z / 2;
  const double reach = z * std::sqrt(passed * (trials - passed) / trials + z * z / 4);
  return {passed == 0 ? 0 : (centre - reach) / (trials + z * z),
          passed == trials ? 1 : (centre + reach) / (trials + z * z)};
}

}  // namespace

bool passes(const Outcome& outcome, const Criteria& criteria) {
  const Response& response = outcome.response.value();
  const auto breaks = [](double figure, std::optional<double> most) { return most && figure > *most; };
  return outcome.mishaps.unstable == 0 && outcome.mishaps.diverged == 0 && outcome.mishaps.alarmed == 0 &&
         response.beyond_limits == 0 && !breaks(response.overshoot, criteria.overshoot) &&
         !breaks(response.settling_time, criteria.settling_time) &&
         !breaks(response.tracking_error, criteria.tracking_error) && !breaks(response.saturation, criteria.saturation);
}

void AcceptanceTally::add(std::int64_t trial, const Outcome& outcome, std::span<const double> values) {
  const bool failed = outcome.response && !passes(outcome, study_->criteria);
  if (const std::pair badness{failed, outcome.explore + outcome.exploit}; badness > worst_) {
    worst_ = badness;
    result_.worst_trial = trial;
  }
  if (!outcome.response) return;
  ++result_.trials;
  result_.passed += failed ? 0 : 1;
  result_.broke_limits += outcome.response->beyond_limits > 0 ? 1 : 0;
  overshoot_.push_back(outcome.response->overshoot);
  settling_time_.push_back(outcome.response->settling_time);
  tracking_error_.push_back(outcome.response->tracking_error);
  saturation_.push_back(outcome.response->saturation);
  for (std::size_t i = 0; i < values.size(); ++i) {
    const auto& [name, least, most, whole] = study_->tolerances[i];
    const double share = most > least ? (values[i] - least) / (most - least) : 0;
    Count& count = fifths_[i][std::min<std::size_t>(static_cast<std::size_t>(5 * share), 4)];
    ++count.trials;
    count.failed += failed ? 1 : 0;
  }
}

// The correlation ratio: the variance of the fifths' shares, over that of a single trial's failing.
Cause AcceptanceTally::cause_of(std::size_t tolerance) const {
  const auto trials = static_cast<double>(result_.trials);
  const double overall = 1 - static_cast<double>(result_.passed) / trials;
  Cause cause{study_->tolerances[tolerance].name};
  for (std::size_t k = 0; k < cause.failing.size(); ++k) {
    const Count& count = fifths_[tolerance][k];
    cause.failing[k] = count.failed / count.trials;
    if (count.trials == 0 || overall == 0 || overall == 1) continue;
    cause.explained += count.trials * std::pow(cause.failing[k] - overall, 2) / (trials * overall * (1 - overall));
  }
  return cause;
}

Acceptance AcceptanceTally::finish() && {
  std::tie(result_.low, result_.high) =
      wilson_interval(static_cast<double>(result_.passed), static_cast<double>(result_.trials));
  result_.overshoot = spread_of(std::move(overshoot_));
  result_.settling_time = spread_of(std::move(settling_time_));
  result_.tracking_error = spread_of(std::move(tracking_error_));
  result_.saturation = spread_of(std::move(saturation_));
  for (std::size_t i = 0; i < fifths_.size() && result_.trials > 0; ++i) result_.causes.push_back(cause_of(i));
  std::ranges::stable_sort(result_.causes, std::greater(), &Cause::explained);
  return std::move(result_);
}

}  // namespace dualis::sim
