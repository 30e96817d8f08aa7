#include "logs/sampling.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "dualis/support/error.hpp"

namespace dualis::logs {
namespace {

// Fewer steps than this say little about a log's period.
constexpr std::size_t enough_steps = 4;

double shortest_decimal(double value, double tolerance) {
  for (int decimals = 0; decimals < 9; ++decimals) {
    const std::string text = fmt::format("{:.{}e}", value, decimals);
    double rounded = 0;
    std::from_chars(text.data(), text.data() + text.size(), rounded);
    if (std::abs(rounded - value) <= tolerance) return rounded;
  }
  return value;
}

}  // namespace

void Sampling::calibrate(std::vector<double> steps, const std::string& place) {
  const std::size_t all = steps.size();
  const auto repeats = static_cast<std::size_t>(std::count(steps.begin(), steps.end(), 0.0));
  std::erase_if(steps, [](double step) { return step <= 0; });
  if (all >= enough_steps && 3 * repeats > all) {
    throw InputError(fmt::format(
        "{}: the time stands still in {} of the first {} steps, so its stamps are too coarse for the rate or rows are "
        "repeated. If the rows are evenly spaced, give --dt instead of --time",
        place, repeats, all));
  }
  if (steps.empty()) return;
  std::sort(steps.begin(), steps.end());
  const double median = steps[(steps.size() - 1) / 2];
  if (nominal_ == 0) {
    nominal_ = median;
    return;
  }
  // The quartiles keep jitter, and stamps that are rounded, from passing for another period.
  const double low = steps[steps.size() / 4];
  const double high = steps[3 * steps.size() / 4];
  if (steps.size() >= enough_steps && (nominal_ < 0.95 * low || nominal_ > 1.05 * high)) {
    throw InputError(fmt::format("{}: the period is {:g} s, but it was {:g} s before. One model has one period", place,
                                 median, nominal_));
  }
}

void Sampling::even_out(double& before, double& after) const {
  if (before > 1.5 * nominal_ && after > 0 && std::abs(before + after - 2 * nominal_) < 0.25 * nominal_)
    before = after = (before + after) / 2;
}

Sampling::Step Sampling::classify(double seconds) {
  if (seconds <= 0.5 * nominal_) return Step::backward;
  if (seconds > 1.5 * nominal_) return Step::gap;
  ++count_;
  sum_ += seconds - nominal_;
  sum_of_squares_ += (seconds - nominal_) * (seconds - nominal_);
  return Step::regular;
}

std::optional<double> Sampling::jitter() const {
  if (count_ == 0) return std::nullopt;
  const auto count = static_cast<double>(count_);
  return std::sqrt(std::max(0.0, sum_of_squares_ / count - (sum_ / count) * (sum_ / count)));
}

std::optional<double> Sampling::period() const {
  if (count_ == 0) return std::nullopt;
  const auto count = static_cast<double>(count_);
  const double mean = nominal_ + sum_ / count;
  return shortest_decimal(mean, std::clamp(*jitter() / std::sqrt(count), 1e-9 * mean, 1e-3 * mean));
}

}  // namespace dualis::logs
