#include "dualis/rt/scheduling.hpp"

#include <fcntl.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdint>
#include <system_error>

#include "dualis/support/error.hpp"
#include "rt/system/background.hpp"
#include "support/descriptor.hpp"

// On Linux, the sched_ calls with an id of 0 act on the calling thread alone.
namespace dualis::rt {
namespace {

constexpr std::size_t locked_stack = std::size_t{64} * 1024;

std::string reason() { return std::generic_category().message(errno); }

// Under a limit, MCL_FUTURE succeeds and makes later allocations fail. Whether the limit binds depends on capabilities
// and namespaces, so this tries to exceed it, on pages that are never touched.
bool may_lock_without_limit() {
  rlimit limit{};
  if (getrlimit(RLIMIT_MEMLOCK, &limit) != 0) return false;
  // `RLIM_INFINITY`, or in a 32-bit process a limit beyond all its addresses.
  if (limit.rlim_cur >= SIZE_MAX) return true;
  const std::size_t size =
      static_cast<std::size_t>(limit.rlim_cur) + 2 * static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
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

// The kernel honours the request for as long as the descriptor is open.
file::Descriptor request_no_idle_latency() {
  file::Descriptor device = file::Descriptor::open("/dev/cpu_dma_latency", O_WRONLY);
  const std::int32_t microseconds = 0;
  if (!device || ::write(device.number(), &microseconds, sizeof microseconds) < 0) return {};
  return device;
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
  file::Descriptor dma_latency;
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

  if (request.hold_dma_latency) {
    before_->dma_latency = request_no_idle_latency();
    report_.holds_dma_latency = static_cast<bool>(before_->dma_latency);
    if (!report_.holds_dma_latency) {
      report_.lacking.push_back("the loop may not hold /dev/cpu_dma_latency (" + reason() +
                                "), so a processor may be slow to wake. Let your user write to it, by a udev rule.");
    }
  }

  if (request.core) {
    cpu_set_t one{};
    CPU_SET(static_cast<std::size_t>(*request.core), &one);
    if (sched_getaffinity(0, sizeof(cpu_set_t), &before_->cores) == 0) {
      remember_unpinned(before_->cores);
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

}  // namespace dualis::rt
