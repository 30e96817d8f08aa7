#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "dualis/live/rig.hpp"
#include "dualis/rt/stepper.hpp"

namespace dualis::live {

/// Passes each tick's sample to a stepper's queues, with the input that the machine says it applied. Only the
/// constructor allocates.
///
/// A machine that applies each answer a period later reports, truthfully, the command before. To log that would hide a
/// delay which the controller still has. So a report replaces the command whose place in the past the reports have
/// matched best, and samples wait until theirs can have come.
class AppliedInputs {
 public:
  AppliedInputs(const Rig& rig, rt::Stepper& stepper);

  /// Takes what the line of `tick` says of the period before it.
  void report(std::int64_t tick, std::span<const double> applied) noexcept;
  /// Takes the sample of a tick.
  void add(std::int64_t tick, std::span<const double> measurement, std::span<const double> command) noexcept;
  /// Passes on all that still wait.
  void flush() noexcept { release(waiting_); }

  /// Reports that differed from their command by more than an actuator's resolution.
  [[nodiscard]] std::int64_t altered() const noexcept { return altered_; }

 private:
  static constexpr std::size_t depth = 4;  // So a machine may apply an answer up to three periods later.

  struct Row {
    std::int64_t tick = 0;
    Vector measurement, command, applied;
  };
  Row& row(std::size_t age) noexcept { return rows_[(added_ - 1 - age) % depth]; }
  void release(std::size_t count) noexcept;

  rt::Stepper& stepper_;
  Vector range_;
  std::array<Row, depth> rows_;
  std::size_t added_ = 0;
  std::size_t waiting_ = 0;
  bool reports_ = false;
  std::array<double, depth> mismatch_{};  // Of all reports with the command of each age.
  std::int64_t altered_ = 0;
};

}  // namespace dualis::live
