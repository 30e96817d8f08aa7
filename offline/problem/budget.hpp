#pragma once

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

  void check() const {
    if (cancel != nullptr && cancel->load(std::memory_order_relaxed)) throw Interruption{true};
    if (deadline && std::chrono::steady_clock::now() > *deadline) throw Interruption{false};
  }
};

}  // namespace dualis
