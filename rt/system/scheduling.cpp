#include "dualis/rt/scheduling.hpp"

#include <sched.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <mutex>
#include <system_error>

#include "dualis/rt/error.hpp"

// On Linux, the sched_ calls with an id of 0 act on the calling thread alone.
namespace dualis::rt {
namespace {

constexpr std::size_t locked_stack = std::size_t{64} * 1024;

// The cores that the first thread to be pinned had before. `has_unpinned` is set once they are known.
cpu_set_t unpinned;
std::atomic<bool> has_unpinned{false};
std::once_flag remember_unpinned;

std::string reason() { return std::generic_category().message(errno); }

bool is_real_time(int policy) {
  const int plain = policy & ~SCHED_RESET_ON_FORK;
  return plain == SCHED_FIFO || plain == SCHED_RR;
}

// Only a privileged thread may clear SCHED_RESET_ON_FORK, so the others keep it.
void set_policy(int policy, const sched_param& parameters) noexcept {
  if (sched_setscheduler(0, policy, &parameters) != 0) sched_setscheduler(0, policy | SCHED_RESET_ON_FORK, &parameters);
}

// Under a limit, MCL_FUTURE succeeds and makes later allocations fail. Whether the limit binds depends on capabilities
// and namespaces, so this tries to exceed it, on pages that are never touched.
bool may_lock_without_limit() {
  rlimit limit{};
  if (getrlimit(RLIMIT_MEMLOCK, &limit) != 0) return false;
  if (limit.rlim_cur == RLIM_INFINITY) return true;
  const std::size_t size = limit.rlim_cur + 2 * static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  void* probe = mmap(nullptr, size, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (probe == MAP_FAILED) return false;
  const bool exceeded = mlock2(probe, size, MLOCK_ONFAULT) == 0;
  munmap(probe, size);
  return exceeded;
}

// Touches the stack that the loop will use and tries to lock it. The span is only good for `munlock`.
[[gnu::noinline]] bool lock_stack(std::vector<std::span<const std::byte>>& locked) {
  std::array<std::byte, locked_stack> stack{};
  if (mlock(stack.data(), stack.size()) != 0) return false;
  locked.emplace_back(stack);
  return true;
}

constexpr const char* how_to_lock =
    "To lock it all, set `memlock unlimited` in /etc/security/limits.conf or grant CAP_IPC_LOCK.";

}  // namespace

struct RealTimeScope::Before {
  int policy = sched_getscheduler(0);
  sched_param parameters{};
  cpu_set_t cores{};
  int timer_slack = prctl(PR_GET_TIMERSLACK);
  std::vector<std::span<const std::byte>> locked;
  bool lock_failed = false;
};

RealTimeScope::RealTimeScope(const SchedulingRequest& request) : before_(std::make_unique<Before>()) {
  if (request.priority < 0 || request.priority > 99) {
    throw InputError("the priority is " + std::to_string(request.priority) + ", but must be from 0 to 99");
  }
  if (request.core && (*request.core < 0 || *request.core >= CPU_SETSIZE)) {
    throw InputError("the core is " + std::to_string(*request.core) + ", but must be from 0 to " +
                     std::to_string(CPU_SETSIZE - 1));
  }
  sched_getparam(0, &before_->parameters);
  report_.tight_timers = prctl(PR_SET_TIMERSLACK, 1UL) == 0;

  if (request.lock_memory) {
    if (may_lock_without_limit() && mlockall(MCL_CURRENT | MCL_FUTURE) == 0) {
      report_.memory = MemoryLock::process;
    } else if (lock_stack(before_->locked)) {
      report_.memory = MemoryLock::loop;
      report_.lacking.push_back(std::string("only the loop's own memory is locked. ") + how_to_lock);
    } else {
      report_.lacking.push_back("no memory is locked (" + reason() + "). " + how_to_lock);
    }
  }

  if (request.core) {
    cpu_set_t one{};
    CPU_SET(static_cast<std::size_t>(*request.core), &one);
    if (sched_getaffinity(0, sizeof(cpu_set_t), &before_->cores) == 0) {
      std::call_once(remember_unpinned, [this] {
        unpinned = before_->cores;
        has_unpinned = true;
      });
      report_.pinned = sched_setaffinity(0, sizeof one, &one) == 0;
    }
    if (!report_.pinned) {
      report_.lacking.push_back("the loop is not pinned to core " + std::to_string(*request.core) + " (" + reason() +
                                "). Choose one that `taskset -cp $$` lists.");
    }
  }

  if (request.priority > 0) {
    sched_param parameters{};
    parameters.sched_priority = request.priority;
    report_.fifo = sched_setscheduler(0, SCHED_FIFO | SCHED_RESET_ON_FORK, &parameters) == 0;
    if (!report_.fifo) {
      report_.lacking.push_back("the loop has no real-time priority (" + reason() + "). To allow it, set `rtprio " +
                                std::to_string(request.priority) +
                                "` in /etc/security/limits.conf or grant CAP_SYS_NICE.");
    }
  }
}

RealTimeScope::~RealTimeScope() {
  if (report_.fifo) set_policy(before_->policy, before_->parameters);
  if (report_.pinned) sched_setaffinity(0, sizeof(cpu_set_t), &before_->cores);
  if (before_->timer_slack > 0) prctl(PR_SET_TIMERSLACK, static_cast<unsigned long>(before_->timer_slack));
  for (const auto block : before_->locked) munlock(block.data(), block.size());
}

void RealTimeScope::lock(std::span<const std::byte> memory) {
  if (report_.memory != MemoryLock::loop) return;
  if (mlock(memory.data(), memory.size()) == 0) {
    before_->locked.push_back(memory);
  } else if (!before_->lock_failed) {
    before_->lock_failed = true;
    report_.lacking.push_back("a buffer of " + std::to_string(memory.size()) + " bytes is not locked (" + reason() +
                              "). Raise `memlock`, or use smaller queues.");
  }
}

void leave_real_time() noexcept {
  if (is_real_time(sched_getscheduler(0))) set_policy(SCHED_OTHER, sched_param{});
  if (has_unpinned) sched_setaffinity(0, sizeof unpinned, &unpinned);
}

}  // namespace dualis::rt
