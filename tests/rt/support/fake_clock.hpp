#pragma once

#include <algorithm>
#include <chrono>
#include <utility>

#include "dualis/rt/ticker.hpp"

namespace dualis::test {

/// A clock that moves only when it is told to, or slept on.
struct FakeClock final : rt::Clock {
  std::chrono::nanoseconds time = std::chrono::hours(1000);
  std::chrono::nanoseconds latency{};  ///< Added to every sleep.
  std::chrono::nanoseconds stall{};    ///< Added to the next sleep only.
  std::chrono::nanoseconds spun{};     ///< All the time that was waited awake.

  std::chrono::nanoseconds now() noexcept override { return time; }
  void sleep_until(std::chrono::nanoseconds deadline) noexcept override {
    time = std::max(time, deadline) + latency + std::exchange(stall, {});
  }
  std::chrono::nanoseconds spin_until(std::chrono::nanoseconds deadline) noexcept override {
    spun += deadline - time;
    return time = deadline;
  }
};

}  // namespace dualis::test
