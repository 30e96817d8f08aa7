#pragma once

#include <sched.h>

namespace dualis::rt {

/// Notes the cores of a thread that is about to be pinned. Only the first call counts.
void remember_unpinned(const cpu_set_t& cores);

/// Sets the calling thread's policy, as far as it may.
void set_policy(int policy, const sched_param& parameters) noexcept;

/// Makes the calling thread fit for long computation, and puts it back as it was when this ends there. Meanwhile it has
/// the ordinary policy, and if it was pinned, the cores that the process had before.
class BackgroundScope {
 public:
  BackgroundScope() noexcept;
  BackgroundScope(const BackgroundScope&) = delete;
  BackgroundScope& operator=(const BackgroundScope&) = delete;
  ~BackgroundScope();

  /// How many cores the thread may use now.
  [[nodiscard]] int cores() const noexcept { return count_; }

 private:
  int policy_ = sched_getscheduler(0);
  sched_param parameters_{};
  cpu_set_t own_cores_{};
  bool moved_ = false;
  int count_ = 1;
};

}  // namespace dualis::rt
