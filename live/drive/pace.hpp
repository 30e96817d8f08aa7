#pragma once

#include <cstdint>

// What a machine's counts say beside our own clock. Times are in seconds. Nothing here allocates.
namespace dualis::live {

/// Notices a machine whose period is not the rig's. A controller on it would not be the one that was certified.
class RateCheck {
 public:
  explicit RateCheck(double dt) : dt_(dt) {}

  /// Takes the periods and the time from one accepted line to the next. Returns false once they clearly disagree.
  bool add(std::int64_t periods, double seconds) noexcept;
  /// The machine's period by our clock, since the two last agreed.
  [[nodiscard]] double period() const noexcept { return seconds_ / periods_; }

 private:
  double dt_;
  double lead_ = 0;  // Of the machine's time over ours, less what the tolerance explains.
  double longest_wait_ = 0;
  double periods_ = 0;
  double seconds_ = 0;
};

/// Tells a simulator, which may be kept waiting, from a program that passes on a real machine, which must not be.
/// Only the first can trade lines much faster than time passes.
class SimulatorCheck {
 public:
  explicit SimulatorCheck(double dt) : dt_(dt) {}

  /// Takes the time from one accepted line to the next, without any for which we kept it waiting.
  void add(double seconds) noexcept;
  [[nodiscard]] bool is_simulator() const noexcept;

 private:
  double dt_;
  double lines_ = 0;
  double seconds_ = 0;
};

}  // namespace dualis::live
