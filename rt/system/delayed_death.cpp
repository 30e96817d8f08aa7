#include "rt/system/delayed_death.hpp"

#include <poll.h>
#include <unistd.h>

#include <array>
#include <cstdlib>
#include <mutex>

#include "rt/system/handlers.hpp"

namespace dualis::rt {
namespace {

constexpr std::array crash_signals{SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGTRAP, SIGSYS};

// What is waited for may need a lock that the dying thread holds.
constexpr int longest_delay_ms = 2000;

// The handler needs little, but the kernel saves up to 12 KB of registers there.
constexpr std::size_t signal_stack_bytes = std::size_t{64} * 1024;

std::atomic<int> unreleased{0};
std::atomic<pid_t> delayed_process{0};  // A forked child inherits the handlers, but not the threads that release it.
std::atomic<pid_t> dying{0};

// Uses only what a signal handler may.
void wait_for_release() {
  if (getpid() != delayed_process) return;
  dying = gettid();
  for (int waited = 0; unreleased > 0 && waited < longest_delay_ms; ++waited) poll(nullptr, 0, 1);
  dying = 0;
}

// It is registered once for each loop that has run, but an exit waits only once.
void delay_exit() {
  static std::atomic<bool> waited{false};
  if (!waited) wait_for_release();
  waited = true;
}

void delay_crash(int signal) {
  wait_for_release();
  raise_uncaught(signal);
}

struct Delaying {
  std::mutex mutex;  // Guards the two below.
  int holders = 0;
  Handlers handlers{delay_crash, SA_ONSTACK};
};

// Never destroyed, because a loop may still run while the process exits.
Delaying& delaying() {
  static auto* const all = new Delaying;
  return *all;
}

}  // namespace

DelayedDeath::DelayedDeath() {
  if (stack_t stack{}; sigaltstack(nullptr, &stack) == 0 && (stack.ss_flags & SS_DISABLE) != 0) {
    signal_stack_.resize(signal_stack_bytes);
    stack = {};
    stack.ss_sp = signal_stack_.data();
    stack.ss_size = signal_stack_.size();
    sigaltstack(&stack, nullptr);
  }
  auto& [mutex, holders, handlers] = delaying();
  const std::scoped_lock lock(mutex);
  delayed_process = getpid();
  ++unreleased;
  // An exit undoes the latest first, so the static objects that exist by now outlive the wait. A driver may be one.
  std::atexit(delay_exit);
  std::at_quick_exit(delay_exit);
  if (holders++ > 0) return;
  for (const int signal : crash_signals) handlers.take_if_default(signal);
}

DelayedDeath::~DelayedDeath() {
  release();
  if (!signal_stack_.empty()) {
    stack_t none{};
    none.ss_flags = SS_DISABLE;
    sigaltstack(&none, nullptr);
  }
  auto& [mutex, holders, handlers] = delaying();
  const std::scoped_lock lock(mutex);
  if (--holders == 0) handlers.restore();
}

pid_t DelayedDeath::dying_thread() noexcept { return dying; }

void DelayedDeath::release() noexcept {
  if (!released_.exchange(true)) --unreleased;
}

}  // namespace dualis::rt
