#pragma once

#include <atomic>
#include <chrono>
#include <functional>

#include "dualis/live/drive.hpp"
#include "live/drive/applied.hpp"
#include "live/drive/pace.hpp"

namespace dualis::live {

/// A link as the plant of an `rt::Loop`, with a tick for each measurement. It alone talks to the machine, and holds
/// every command to the rig's limits whatever the stepper runs. Only the constructor and `failure` allocate.
class LinkPlant {
 public:
  /// All three must outlive it. The stepper's controller gets the rig's envelope.
  LinkPlant(const Rig& rig, Link& link, rt::Stepper& stepper);

  /// Its callables, which refer to it.
  [[nodiscard]] rt::PlantIo io();

  /// From the loop's thread, after each tick: passes its sample on, and returns the input that was sent.
  std::span<const double> note(const rt::Tick& tick) noexcept;

  /// A simulator is kept waiting once this many steps have run. A real machine never is. Any thread may call.
  void allow(std::int64_t steps) noexcept { allowed_ = steps; }

  /// Once the run has ended: passes on the last samples,
  void flush() noexcept { applied_inputs_.flush(); }
  /// and fills in all that it knows.
  void settle(rt::Ending ending, DriveResult& result) const;

 private:
  using Clock = std::chrono::steady_clock;

  [[nodiscard]] bool can_wait() const noexcept {
    return link_.pace() == Link::Pace::lock_step || simulator_.is_simulator();
  }
  rt::Turn wait() noexcept;
  std::optional<rt::Ending> admit(Clock::time_point now) noexcept;
  void send(std::span<const double> command) noexcept;
  [[nodiscard]] std::string departure() const;
  [[nodiscard]] std::string failure(rt::Ending ending) const;

  const Rig& rig_;
  Link& link_;
  rt::Stepper& stepper_;
  const double timeout_ = timeout_of(rig_);
  AppliedInputs applied_inputs_;
  RateCheck rate_;
  SimulatorCheck simulator_;
  Arrival arrival_;
  std::vector<double> measurement_, applied_, sent_;
  // The last accepted line, moved on by any time that we kept the machine waiting.
  std::optional<Clock::time_point> heard_at_;
  std::int64_t steps_ = 0;
  std::atomic<std::int64_t> allowed_{0};
};

}  // namespace dualis::live
