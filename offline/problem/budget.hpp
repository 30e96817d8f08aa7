#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <optional>

namespace dualis {

/// Thrown through the solvers when the time is up or the caller cancels; `design` turns it into a status.
struct Interruption {
  bool cancelled;
};

/// When to stop.
struct Budget {
  std::optional<std::chrono::steady_clock::time_point> deadline;
  const std::atomic<bool>* cancel = nullptr;

  /// A budget of so many seconds, or with no deadline.
  static Budget from_now(std::optional<double> seconds, const std::atomic<bool>* cancel = nullptr) {
    using Clock = std::chrono::steady_clock;
    if (!seconds) return {.cancel = cancel};
    constexpr double longest = 1e9;  // More would overflow the clock.
    const std::chrono::duration<double> limit(std::min(*seconds, longest));
    return {Clock::now() + std::chrono::duration_cast<Clock::duration>(limit), cancel};
  }

  void check() const {
    if (cancel != nullptr && cancel->load(std::memory_order_relaxed)) throw Interruption{true};
    if (deadline && std::chrono::steady_clock::now() > *deadline) throw Interruption{false};
  }
};

}  // namespace dualis
