#pragma once

#include <chrono>
#include <cstdint>

namespace dualis::rt {

/// A period. It is not rounded to whole nanoseconds, so that a rate such as 3 kHz does not drift.
using Seconds = std::chrono::duration<double>;

/// A source of time. Tests and simulators supply their own.
class Clock {
 public:
  virtual ~Clock() = default;
  /// Time since any fixed moment. It never runs backwards.
  virtual std::chrono::nanoseconds now() noexcept = 0;
  /// Returns once `now()` has reached `time`.
  virtual void sleep_until(std::chrono::nanoseconds time) noexcept = 0;
  /// The same without giving up the processor, and returns the time. By default it sleeps, as a simulated clock must.
  virtual std::chrono::nanoseconds spin_until(std::chrono::nanoseconds time) noexcept {
    sleep_until(time);
    return now();
  }
};

/// The system's CLOCK_MONOTONIC, with absolute sleeps that signals do not cut short. Any thread may use it.
Clock& monotonic_clock() noexcept;

/// How one wait ended.
struct Wake {
  std::int64_t tick = 0;               ///< The tick to run now.
  std::int64_t skipped = 0;            ///< Ticks missed just before it. Restart the controller if there were any.
  std::chrono::nanoseconds time{};     ///< The clock on waking.
  std::chrono::nanoseconds latency{};  ///< How long after the deadline that it waited for.
};

/// The most that a loop may spin. The kernel throttles a real-time thread that takes 95% of a core.
inline constexpr double max_spin = 0.9;

/// Paces a loop: tick n is due at start + n period, and the first `wait` is the start. For one thread.
class Ticker {
 public:
  /// Throws `InputError` unless the period is between a microsecond and a day. The clock must outlive the ticker.
  explicit Ticker(Seconds period, Clock& clock = monotonic_clock());

  /// The same, but it wakes early, by a lead that follows how late the kernel has been, and waits out the rest awake.
  /// That takes at most the share `spin` of the time that a tick leaves free. Throws unless it is from 0 to `max_spin`.
  Ticker(Seconds period, double spin, Clock& clock = monotonic_clock());

  /// Sleeps until the next tick that is not yet past. Ticks that were missed are counted and skipped, never made up.
  Wake wait() noexcept;

  /// Sleeps for `slice` and returns true if the next tick is more than two slices away. Calling it until it returns
  /// false lets a slow loop look for a request to stop while it waits.
  bool doze(std::chrono::nanoseconds slice) noexcept;

  /// Ticks skipped so far.
  [[nodiscard]] std::int64_t missed() const noexcept { return missed_; }

 private:
  [[nodiscard]] std::chrono::nanoseconds due(std::int64_t tick) const noexcept;
  [[nodiscard]] std::int64_t last_due_by(std::chrono::nanoseconds time) const noexcept;
  [[nodiscard]] std::int64_t upcoming(std::chrono::nanoseconds time) const noexcept;
  std::chrono::nanoseconds wait_until(std::chrono::nanoseconds deadline, std::chrono::nanoseconds now) noexcept;

  Clock* clock_;
  double period_ns_;
  double spin_;
  double lead_ns_;  // How early to wake, if the share allows.
  std::chrono::nanoseconds start_{};
  std::int64_t next_ = 0;
  std::int64_t missed_ = 0;
};

}  // namespace dualis::rt
