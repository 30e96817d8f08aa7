#pragma once

#include <atomic>
#include <chrono>
#include <functional>

#include "dualis/live/drive.hpp"
#include "live/drive/applied.hpp"
#include "live/drive/pace.hpp"
#include "rt/loop/watchdog.hpp"

namespace dualis::live {

/// Runs a stepper against a link, a tick for each measurement. It alone talks to the machine, and holds every command
/// to the rig's limits whatever the stepper runs. From the first tick to the last it neither allocates nor locks.
class LinkLoop {
 public:
  /// Called in the loop's thread after each tick, with the input that was sent.
  using OnTick = std::function<void(const rt::Tick&, std::span<const double> sent)>;

  /// All three must outlive it.
  LinkLoop(const Rig& rig, Link& link, rt::Stepper& stepper, OnTick on_tick);

  /// Runs once, in the calling thread, and ends by sending the safe input. It returns what scheduling was refused
  /// through `lacking`, before the first tick.
  rt::Ending run(std::optional<std::int64_t> steps, const std::function<void(const std::string&)>& lacking);

  /// Ends the run before its next tick. Any thread may call, as it may the next three.
  void stop(rt::Ending ending) noexcept;
  /// A simulator is kept waiting once this many steps have run. A real machine never is.
  void allow(std::int64_t steps) noexcept { allowed_ = steps; }
  /// The steps whose samples and `OnTick` are done.
  [[nodiscard]] std::int64_t steps() const noexcept { return steps_; }
  /// The counts alone, which is quick.
  [[nodiscard]] rt::LoopStatistics counts() const noexcept { return {steps_, missed_, swaps_, faults_, saturated_}; }

  /// Fills in all that it knows, once it has run.
  void settle(DriveResult& result) const;

 private:
  using Clock = std::chrono::steady_clock;

  [[nodiscard]] bool can_wait() const noexcept {
    return link_.pace() == Link::Pace::lock_step || simulator_.is_simulator();
  }
  rt::Ending pace(std::optional<std::int64_t> steps, rt::Watchdog& watchdog);
  std::optional<rt::Ending> admit(const Arrival& arrival, Clock::time_point now) noexcept;
  void tick(const Arrival& arrival, Clock::time_point start);
  [[nodiscard]] std::string failure() const;

  const Rig& rig_;
  Link& link_;
  rt::Stepper& stepper_;
  OnTick on_tick_;
  const double timeout_ = timeout_of(rig_);
  AppliedInputs applied_inputs_;
  RateCheck rate_;
  SimulatorCheck simulator_;
  std::vector<double> measurement_, applied_, sent_;
  Clock::time_point heard_at_{};  // The last accepted line, moved on by any time that we kept the machine waiting.
  std::size_t stray_state_ = 0;   // The one that left the envelope.
  rt::Ending ending_ = rt::Ending::finished;

  std::atomic<bool> stopping_{false};
  std::atomic<rt::Ending> asked_ending_{rt::Ending::stopped};
  std::atomic<std::int64_t> allowed_{0};
  std::atomic<std::int64_t> steps_{0}, missed_{0}, swaps_{0}, faults_{0}, saturated_{0};
  rt::Histogram wake_, act_, step_;
};

}  // namespace dualis::live
