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

  /// Before the run: it refuses a setpoint outside this law's range, and tells of one outside its log.
  void hold_to(const rt::ControlLaw& law) { law_ = law; }

  /// From the console's thread: asks for one, and tells of any that were refused.
  void look(const Snapshot& now);
  /// From the loop's thread, between ticks.
  void apply(rt::Controller& controller) noexcept;

  [[nodiscard]] std::int64_t refused() const noexcept { return refused_; }

 private:
  void refuse(const std::string& why);

  const Rig& rig_;
  const Console& console_;
  rt::ControlLaw law_;
  Handoff<std::vector<double>> handoff_;
  std::vector<double> wanted_;  // The last that was accepted, until the loop's own shows it.
  bool offered_ = true;
  std::atomic<bool> unheld_{false};
  std::atomic<bool> limited_{false};
  bool awaits_limit_ = false;  // The last setpoint may yet prove out of reach.
  std::int64_t refused_ = 0;
};

}  // namespace dualis::live
