#include "report/page/scale.hpp"

#include <algorithm>
#include <cmath>

#include "report/page/markup.hpp"

namespace dualis::report {
namespace {

// Differences of anything larger could overflow.
constexpr double largest = 1e290;

double position(const Axis& axis, double value) {
  if (!std::isfinite(value) || (axis.log && value <= 0)) return std::numeric_limits<double>::quiet_NaN();
  return axis.log ? std::log10(std::clamp(value, 1 / largest, largest)) : std::clamp(value, -largest, largest);
}

// The least of 1, 2 or 5 times a power of ten that is no less than `least`.
double round_step(double least) {
  const double power = std::pow(10.0, std::floor(std::log10(least)));
  const double digit = least / power;
  return power * (digit <= 1 ? 1 : digit <= 2 ? 2 : digit <= 5 ? 5 : 10);
}

std::vector<double> multiples(double step, double low, double high) {
  const double first = std::ceil(low / step - 1e-6);
  const auto count = static_cast<int>(std::floor(high / step + 1e-6) - first) + 1;
  std::vector<double> values(static_cast<std::size_t>(std::max(count, 0)));
  for (std::size_t i = 0; i < values.size(); ++i) values[i] = (first + static_cast<double>(i)) * step;
  return values;
}

}  // namespace

void Extent::include(double value) {
  const double at = position(axis_, value);
  if (at < low_) low_ = at;
  if (at > high_) high_ = at;
}

void Extent::include(std::span<const double> values) {
  for (const double value : values) include(value);
}

void Extent::include(const std::vector<Mark>& marks) {
  for (const Mark& mark : marks) include(mark.at);
}

Scale::Scale(const Extent& extent, double margin) : axis_(extent.axis_), low_(extent.low_), high_(extent.high_) {
  if (low_ > high_) low_ = high_ = 0;
  const double min = position(axis_, axis_.min.value_or(NAN));
  const double max = position(axis_, axis_.max.value_or(NAN));
  const double room = margin * ((std::isnan(max) ? high_ : max) - (std::isnan(min) ? low_ : min));
  // Values that end at zero, such as counts, keep it as the edge.
  low_ = !std::isnan(min) ? min : low_ == 0 && !axis_.log ? 0 : low_ - room;
  high_ = !std::isnan(max) ? max : high_ + room;
  if (axis_.log) {
    low_ = std::max(low_, -300.0);
    high_ = std::min(high_, 300.0);
  }
  if (high_ - low_ > 1e-10 * std::max({std::abs(low_), std::abs(high_), axis_.log ? 1 : 1 / largest})) return;
  const double middle = std::isnan(min) ? high_ : low_;
  const double half = axis_.log || std::abs(middle) < 1 / largest ? 1 : std::abs(middle) / 10;
  low_ = std::isnan(min) ? middle - half : middle;
  high_ = middle + half;
}

double Scale::share(double value) const { return (position(axis_, value) - low_) / (high_ - low_); }

double Scale::value(double share) const {
  const double at = low_ + share * (high_ - low_);
  return axis_.log ? std::pow(10.0, at) : at;
}

std::vector<Mark> Scale::ticks(int most) const {
  std::vector<Mark> ticks;
  if (axis_.log && high_ - low_ >= 1) {
    const bool between = 3 * (high_ - low_) <= most;
    for (const double decade : multiples(std::ceil((high_ - low_) / most), std::floor(low_), high_)) {
      for (const double digit : {1, 2, 5}) {
        const double at = digit * std::pow(10.0, decade);
        if ((digit == 1 || between) && std::abs(share(at) - 0.5) < 0.5 + 1e-6) ticks.push_back({at, number(at, 1)});
      }
    }
    return ticks;
  }
  const double low = value(0);
  const double high = value(1);
  const double step = round_step((high - low) / most);
  const double size = std::max(std::abs(low), std::abs(high));
  const int digits = 2 + std::max(0, static_cast<int>(std::log10(size / step)));
  for (const double at : multiples(step, low, high)) ticks.push_back({at, number(at, digits)});
  return ticks;
}

}  // namespace dualis::report
