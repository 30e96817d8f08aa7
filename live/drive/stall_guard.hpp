#pragma once

#include <atomic>
#include <functional>
#include <optional>
#include <thread>

#include "rt/loop/watchdog.hpp"

namespace dualis::live {

/// Stands in for `rt::Watchdog` in a program that keeps its signals to itself. It installs no handler, so all that it
/// can do is apply the safe input, from a thread of its own, if the loop stays at the machine for longer than `stall`.
class StallGuard {
 public:
  StallGuard(std::function<void()> apply_safe_input, std::optional<rt::Seconds> stall);

  /// These four are as the watchdog's, and wait-free.
  void enter(rt::Watchdog::Place place) noexcept {
    moved_.store(true, std::memory_order_relaxed);
    at_machine_ = place == rt::Watchdog::Place::at_machine;
  }
  [[nodiscard]] bool has_taken_over() const noexcept { return stalled_; }
  [[nodiscard]] bool has_stalled() const noexcept { return stalled_; }
  [[nodiscard]] bool signalled() const noexcept { return stalled_; }

  /// Applies the safe input from the loop's thread.
  void come_to_rest();

 private:
  void watch(const std::stop_token& dismissal, rt::Seconds stall);

  std::function<void()> apply_safe_input_;
  std::atomic<bool> at_machine_{false};
  std::atomic<bool> moved_{true};
  std::atomic<bool> stalled_{false};
  std::atomic<bool> resting_{false};  // Set by the first of the two threads that applies the safe input.
  std::jthread thread_;
};

}  // namespace dualis::live
