#include "dualis/rt/stop_signals.hpp"

#include <array>
#include <atomic>
#include <csignal>
#include <cstddef>
#include <mutex>

namespace dualis::rt {
namespace {

constexpr std::array stop_signals{SIGINT, SIGTERM, SIGHUP};

std::atomic<int> last_signal{0};
static_assert(std::atomic<int>::is_always_lock_free, "a signal handler writes it");

std::mutex installing;  // Guards the two below.
int holders = 0;
std::array<struct sigaction, stop_signals.size()> earlier;

void note(int signal) { last_signal.store(signal, std::memory_order_relaxed); }

}  // namespace

StopSignals::StopSignals() {
  const std::scoped_lock lock(installing);
  if (holders++ > 0) return;
  last_signal = 0;
  struct sigaction action {};
  action.sa_handler = note;
  action.sa_flags = SA_RESTART;
  sigemptyset(&action.sa_mask);
  for (std::size_t i = 0; i < stop_signals.size(); ++i) {
    sigaction(stop_signals[i], nullptr, &earlier[i]);
    // Under nohup, a closed terminal is meant to leave the loop running.
    if (stop_signals[i] != SIGHUP || earlier[i].sa_handler == SIG_DFL) sigaction(stop_signals[i], &action, nullptr);
  }
}

StopSignals::~StopSignals() {
  const std::scoped_lock lock(installing);
  if (--holders > 0) return;
  for (std::size_t i = 0; i < stop_signals.size(); ++i) sigaction(stop_signals[i], &earlier[i], nullptr);
}

int StopSignals::received() const noexcept { return last_signal.load(std::memory_order_relaxed); }

}  // namespace dualis::rt
