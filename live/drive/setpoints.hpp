#pragma once

#include <atomic>

#include "dualis/live/drive.hpp"
#include "live/drive/handoff.hpp"

namespace dualis::live {

/// Takes the setpoints that a user gives while the machine runs, and brings them to the controller.
class TypedSetpoints {
 public:
  /// Both must outlive it.
  TypedSetpoints(const Rig& rig, const Console& console) : rig_(rig), console_(console) {}

  /// Before the run: it tells of a setpoint outside this range.
  void warn_outside(rt::Coverage coverage) { coverage_ = std::move(coverage); }

  /// From the console's thread: asks for one, and tells of any that were refused.
  void look(const Snapshot& now);
  /// From the loop's thread, between ticks.
  void apply(rt::Controller& controller) noexcept;

  [[nodiscard]] std::int64_t refused() const noexcept { return refused_; }

 private:
  void refuse(const std::string& why);

  const Rig& rig_;
  const Console& console_;
  rt::Coverage coverage_;
  Handoff<std::vector<double>> handoff_;
  std::vector<double> wanted_;  // The last that was accepted, until the loop's own shows it.
  bool offered_ = true;
  std::atomic<bool> unheld_{false};
  std::atomic<bool> limited_{false};
  std::int64_t refused_ = 0;
};

}  // namespace dualis::live
