#pragma once

#include <pthread.h>

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <optional>
#include <thread>

#include "dualis/rt/stop_signals.hpp"
#include "dualis/rt/ticker.hpp"
#include "rt/system/delayed_death.hpp"

namespace dualis::rt {

/// Gets the safe input to the machine when the loop's thread cannot: it is blocked though a signal has come, or the
/// process is about to die. It looks on from a thread of its own, and takes over only then.
///
/// The loop's thread makes it, and calls all its members. Those that a tick calls are wait-free.
class Watchdog {
 public:
  /// Where the loop's thread is.
  enum class Place {
    between_ticks,
    at_machine,  ///< In a tick, which calls `read` and `write`.
    in_callback,
  };

  /// Catches signals for as long as it exists. If the loop stays at the machine for longer than `stall`, it takes over,
  /// and goes on as after SIGTERM.
  Watchdog(Seconds period, std::function<void()> apply_safe_input, std::optional<Seconds> stall = {});
  Watchdog(const Watchdog&) = delete;
  Watchdog& operator=(const Watchdog&) = delete;
  ~Watchdog() { dismiss(); }

  /// Says where the loop's thread goes. Look at `has_taken_over` afterwards, and the two never miss each other.
  void enter(Place place) noexcept {
    moved_.store(true, std::memory_order_relaxed);
    place_ = place;
  }
  /// From then on the loop must write no command.
  [[nodiscard]] bool has_taken_over() const noexcept { return taken_over_; }
  /// Whether it did so because of a stall.
  [[nodiscard]] bool has_stalled() const noexcept { return stalled_; }
  /// Whether a signal has asked the loop to stop.
  [[nodiscard]] bool signalled() const noexcept { return signals_.received() != 0; }

  /// Applies the safe input from the loop's thread.
  void come_to_rest();

 private:
  void watch(std::unique_lock<std::mutex>& lock);
  void look_for_stall();
  bool take_over() noexcept;
  void rescue_from_death(pid_t dying) noexcept;
  void dismiss();

  StopSignals signals_;
  DelayedDeath death_;
  std::function<void()> apply_safe_input_;
  Seconds patience_;
  std::optional<Seconds> stall_;
  Seconds unmoved_{0};  // Counted in our own looks, so that a pause of the whole process is no stall.
  pthread_t loop_thread_ = pthread_self();
  pid_t loop_id_;
  std::atomic<Place> place_{Place::in_callback};
  std::atomic<bool> moved_{true};
  std::atomic<bool> stalled_{false};
  std::atomic<bool> taken_over_{false};
  std::atomic<bool> resting_{false};  // Set by the first of the two threads that applies the safe input.
  std::mutex mutex_;                  // Guards `dismissed_`.
  std::condition_variable dismissal_;
  bool dismissed_ = false;
  std::thread thread_;
};

}  // namespace dualis::rt
