#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace dualis::rt {

/// What a loop's thread asks of the kernel. It runs without whatever is refused.
struct SchedulingRequest {
  int priority = 0;           ///< SCHED_FIFO priority from 1 to 99, or 0 to keep the thread's policy.
  std::optional<int> core{};  ///< The processor to stay on, counted from 0.
  bool lock_memory = false;   ///< Keep memory from being paged out.
  /// Hold /dev/cpu_dma_latency at 0, which keeps every processor out of the idle states that are slow to leave.
  bool hold_dma_latency = false;
};

/// How much memory is locked.
enum class MemoryLock {
  none,     ///< Not asked for, or refused.
  loop,     ///< The limit on locked memory is finite, so only the loop's stack and buffers.
  process,  ///< All that the process has and will have.
};

/// What the kernel granted.
struct SchedulingReport {
  bool fifo = false;                     ///< The thread runs under SCHED_FIFO at the priority asked for.
  bool pinned = false;                   ///< It stays on the core asked for.
  bool tight_timers = false;             ///< Its timer slack is at most 1 ns.
  MemoryLock memory = MemoryLock::none;  ///< What cannot be paged out.
  std::vector<std::string> lacking;      ///< One sentence for each thing refused, with how to grant it.
  bool holds_dma_latency = false;        ///< No processor enters a deep idle state.
};

/// Applies a request to the calling thread, and restores that thread when it ends there.
/// Threads and processes started meanwhile do not inherit SCHED_FIFO. A lock on the whole process is left in place.
class RealTimeScope {
 public:
  /// Always tightens the timer slack. Throws `InputError` for a priority or a core that cannot exist.
  explicit RealTimeScope(const SchedulingRequest& request);
  RealTimeScope(const RealTimeScope&) = delete;
  RealTimeScope& operator=(const RealTimeScope&) = delete;
  ~RealTimeScope();

  /// Adds a buffer to what `MemoryLock::loop` covers, or to `lacking` if it does not fit. Otherwise does nothing.
  void lock(std::span<const std::byte> memory);

  /// What was granted.
  [[nodiscard]] const SchedulingReport& report() const noexcept { return report_; }

 private:
  struct Before;
  std::unique_ptr<Before> before_;
  SchedulingReport report_;
};

/// Gives the calling thread the ordinary policy if it has a real-time one, and the cores that the process had before
/// any `RealTimeScope` pinned a thread. Every background thread calls this first, since it may have inherited either.
void leave_real_time() noexcept;

}  // namespace dualis::rt
