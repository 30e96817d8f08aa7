#include "dualis/rt/stop_signals.hpp"

#include <array>
#include <mutex>

#include "rt/system/handlers.hpp"

namespace dualis::rt {
namespace {

// With SIGINT, SIGTERM, SIGQUIT and the real-time signals, these are all that end or freeze a process which is sound.
constexpr std::array ending_signals{SIGHUP,  SIGPIPE, SIGTSTP, SIGTTIN,   SIGTTOU, SIGALRM, SIGUSR1,  SIGUSR2,
                                    SIGXCPU, SIGXFSZ, SIGPROF, SIGVTALRM, SIGIO,   SIGPWR,  SIGSTKFLT};

std::atomic<int> last_signal{0};
std::atomic<bool> any_signal{false};
static_assert(std::atomic<int>::is_always_lock_free, "a signal handler writes it");

void note(int signal) {
  last_signal.store(signal, std::memory_order_relaxed);
  any_signal.store(true, std::memory_order_relaxed);
}

struct Noting {
  std::mutex mutex;  // Guards the two below.
  int holders = 0;
  Handlers handlers{note, 0};  // Without SA_RESTART, so that a blocked system call returns.
};

// Never destroyed, because a loop may still run while the process exits.
Noting& noting() {
  static auto* const all = new Noting;
  return *all;
}

}  // namespace

StopSignals::StopSignals() {
  auto& [mutex, holders, handlers] = noting();
  const std::scoped_lock lock(mutex);
  if (holders++ > 0) return;
  last_signal = 0;
  handlers.take(SIGINT);
  handlers.take(SIGTERM);
  // A shell has its background jobs ignore SIGQUIT, along with SIGINT.
  if (Handlers::of(SIGQUIT) == SIG_IGN) handlers.take(SIGQUIT);
  handlers.take_if_default(SIGQUIT);
  for (const int signal : ending_signals) handlers.take_if_default(signal);
  for (int signal = SIGRTMIN; signal <= SIGRTMAX; ++signal) handlers.take_if_default(signal);
}

StopSignals::~StopSignals() {
  auto& [mutex, holders, handlers] = noting();
  const std::scoped_lock lock(mutex);
  if (--holders > 0) return;
  handlers.restore();
  any_signal = false;
}

int StopSignals::received() const noexcept { return last_signal.load(std::memory_order_relaxed); }

void StopSignals::withdraw(int signal) noexcept { last_signal.compare_exchange_strong(signal, 0); }

const std::atomic<bool>& StopSignals::flag() noexcept { return any_signal; }

}  // namespace dualis::rt
