#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "dualis/live/rig.hpp"

namespace dualis::live {

/// Tells, with no model, that a controller drives a machine hard and gets no nearer to its setpoint, as when a heater's
/// sensor has fallen off. Only the constructor allocates.
class StallWatch {
 public:
  /// The rig must have an envelope, and only a measurement whose own is finite is watched. The controller's period is
  /// `decimation` times the rig's. A machine may stand for `least_seconds`, however short that is.
  StallWatch(const Rig& rig, std::int64_t decimation, double least_seconds);

  /// Takes one of the controller's periods, whose measurement is finite. Once the machine has stalled, returns the
  /// measurement that is furthest from its setpoint.
  std::optional<std::size_t> add(std::span<const double> measurement, std::span<const double> input, bool saturated,
                                 std::span<const double> setpoint) noexcept;

  /// The controller's periods for which it lets a machine stand.
  [[nodiscard]] std::int64_t patience() const noexcept;

 private:
  [[nodiscard]] std::optional<std::size_t> judge(std::span<const double> setpoint) noexcept;

  Vector span_, range_, safe_input_;
  std::int64_t block_;  // In the controller's periods.

  // Over the block so far:
  std::int64_t steps_ = 0, saturated_ = 0;
  Vector sum_, input_sum_, roughness_, last_;
  // Since the controller began to drive hard, or the machine last came nearer:
  int blocks_ = 0;
  Vector furthest_;  // From the setpoint.
};

}  // namespace dualis::live
