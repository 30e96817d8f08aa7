#pragma once

#include <sys/types.h>

#include <atomic>
#include <cstddef>
#include <vector>

namespace dualis::rt {

/// Until this is released, a thread that crashes, aborts or calls `exit` waits, for two seconds at most. The process
/// then dies as it would have. The signals of a crash are left alone where the program handles them.
class DelayedDeath {
 public:
  /// Also gives the calling thread a stack for signals, so that an overflow of its own is caught. Destroy it there.
  DelayedDeath();
  DelayedDeath(const DelayedDeath&) = delete;
  DelayedDeath& operator=(const DelayedDeath&) = delete;
  ~DelayedDeath();

  /// The id of the thread that waits to end the process, or 0.
  [[nodiscard]] static pid_t dying_thread() noexcept;

  /// Lets the process die, as far as this one is concerned. Any thread may call.
  void release() noexcept;

 private:
  std::vector<std::byte> signal_stack_;  // Empty if the thread had one.
  std::atomic<bool> released_{false};
};

}  // namespace dualis::rt
