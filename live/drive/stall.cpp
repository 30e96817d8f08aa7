// The signals are averaged over blocks. A block is suspect if the controller is at a limit, an input is far from its
// safe value, and a measurement is far from its setpoint. A machine that answers then comes nearer within its dead
// time, and no model has a dead time beyond its lags. So that many periods of suspect blocks with no progress are a
// stall.
#include "live/drive/stall.hpp"

#include <algorithm>
#include <cmath>

namespace dualis::live {
namespace {

constexpr int suspect_blocks = 8;
// Noise, and an integrator that stops at the limit, take a command off it for much of the time.
constexpr double least_saturated_share = 0.25;
// Of an input's range. Nearer to its safe value, a stall does no harm.
constexpr double least_drive = 0.25;
// Of the envelope's width.
constexpr double least_distance = 0.02;
// Progress is this many standard errors of a block's mean, and this share of the distance, which a sensor's drift is
// not.
constexpr double clear_progress = 6;
constexpr double least_progress = 0.002;

}  // namespace

StallWatch::StallWatch(const Rig& rig, std::int64_t decimation, double least_seconds)
    : span_(as_vector(rig.envelope.value().max) - as_vector(rig.envelope.value().min)),
      range_(as_vector(rig.input_max) - as_vector(rig.input_min)),
      safe_input_(as_vector(rig.safe_input)),
      block_(
          std::max<std::int64_t>(max_lags, std::llround(least_seconds / (rig.dt * static_cast<double>(decimation)))) /
          suspect_blocks),
      sum_(Vector::Zero(span_.size())),
      input_sum_(Vector::Zero(range_.size())),
      roughness_(sum_),
      last_(sum_),
      furthest_(sum_) {}

std::int64_t StallWatch::patience() const noexcept { return suspect_blocks * block_; }

std::optional<std::size_t> StallWatch::add(std::span<const double> measurement, std::span<const double> input,
                                           bool saturated, std::span<const double> setpoint) noexcept {
  const auto y = as_vector(measurement);
  if (steps_ > 0) roughness_ += (y - last_).cwiseAbs2();
  last_ = y;
  sum_ += y;
  input_sum_ += as_vector(input) - safe_input_;
  saturated_ += saturated ? 1 : 0;
  if (++steps_ < block_) return std::nullopt;
  const std::optional<std::size_t> stalled = judge(setpoint);
  steps_ = saturated_ = 0;
  for (Vector* sums : {&sum_, &input_sum_, &roughness_}) sums->setZero();
  return stalled;
}

std::optional<std::size_t> StallWatch::judge(std::span<const double> setpoint) noexcept {
  const auto steps = static_cast<double>(steps_);
  const auto distance = (sum_ / steps - as_vector(setpoint)).array().abs();
  Index worst = 0;
  const bool suspect = static_cast<double>(saturated_) >= least_saturated_share * steps &&
                       (input_sum_.array().abs() / range_.array()).maxCoeff() >= least_drive * steps &&
                       (distance / span_.array()).maxCoeff(&worst) >= least_distance;
  // A step of white noise has twice its variance.
  const double error = std::sqrt(roughness_[worst] / 2) / steps;
  const double progress = furthest_[worst] - distance[worst];
  if (!suspect || blocks_ == 0 || progress > std::max(clear_progress * error, least_progress * distance[worst])) {
    blocks_ = suspect ? 1 : 0;
    furthest_ = distance;
    return std::nullopt;
  }
  furthest_ = furthest_.array().max(distance);
  return ++blocks_ > suspect_blocks ? std::optional(static_cast<std::size_t>(worst)) : std::nullopt;
}

}  // namespace dualis::live
