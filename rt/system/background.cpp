#include "rt/system/background.hpp"

#include <algorithm>
#include <atomic>
#include <mutex>
#include <thread>

#include "dualis/rt/scheduling.hpp"

// On Linux, the sched_ calls with an id of 0 act on the calling thread alone.
namespace dualis::rt {
namespace {

// Empty where the machine has more processors than the set can hold.
cpu_set_t cores_of_this_thread() noexcept {
  cpu_set_t cores{};
  sched_getaffinity(0, sizeof cores, &cores);
  return cores;
}

// Before the program could pin anything. They are those of `taskset`, if that started it.
const cpu_set_t cores_at_load = cores_of_this_thread();

// The cores that the first thread to be pinned had before. `has_unpinned` is set once they are known.
cpu_set_t unpinned;
std::atomic<bool> has_unpinned{false};

bool is_real_time(int policy) noexcept {
  const int plain = policy & ~SCHED_RESET_ON_FORK;
  return plain == SCHED_FIFO || plain == SCHED_RR;
}

}  // namespace

void remember_unpinned(const cpu_set_t& cores) {
  static std::once_flag once;
  std::call_once(once, [&] {
    unpinned = cores;
    has_unpinned = true;
  });
}

// Only a privileged thread may clear SCHED_RESET_ON_FORK, so the others keep it.
void set_policy(int policy, const sched_param& parameters) noexcept {
  if (sched_setscheduler(0, policy, &parameters) != 0) sched_setscheduler(0, policy | SCHED_RESET_ON_FORK, &parameters);
}

void leave_real_time() noexcept {
  if (is_real_time(sched_getscheduler(0))) set_policy(SCHED_OTHER, sched_param{});
  if (has_unpinned) sched_setaffinity(0, sizeof unpinned, &unpinned);
}

BackgroundScope::BackgroundScope() noexcept : own_cores_(cores_of_this_thread()), count_(CPU_COUNT(&own_cores_)) {
  if (is_real_time(policy_)) {
    sched_getparam(0, &parameters_);
    set_policy(SCHED_OTHER, sched_param{});
  }
  if (count_ == 0) count_ = static_cast<int>(std::max(1U, std::thread::hardware_concurrency()));
  if (count_ > 1) return;
  const cpu_set_t& wider = has_unpinned && CPU_COUNT(&unpinned) > 1 ? unpinned : cores_at_load;
  moved_ = CPU_COUNT(&wider) > 1 && sched_setaffinity(0, sizeof wider, &wider) == 0;
  if (moved_) count_ = CPU_COUNT(&wider);
}

BackgroundScope::~BackgroundScope() {
  if (moved_) sched_setaffinity(0, sizeof own_cores_, &own_cores_);
  if (is_real_time(policy_)) set_policy(policy_, parameters_);
}

}  // namespace dualis::rt
