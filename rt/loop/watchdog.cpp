// After a signal the loop should end itself, so the watchdog steps in by degrees:
//   1. It sends the signal again, to the loop's thread. The first may have gone to another, or come just before a read.
//   2. Once its patience is over, it applies the safe input itself.
//   3. After as long again, if `read` or `write` still has not returned, it lets the signal end the process.
// When the process is dying it applies the safe input at once, or as soon as a tick that is under way has ended.
#include "rt/loop/watchdog.hpp"

#include <unistd.h>

#include <algorithm>
#include <optional>
#include <utility>

#include "dualis/rt/scheduling.hpp"
#include "rt/system/handlers.hpp"
#include "support/descriptor.hpp"

namespace dualis::rt {
namespace {

using SteadyClock = std::chrono::steady_clock;

// Neither a tick nor a signal handler may wake a thread by a condition variable, so the watchdog polls.
constexpr std::chrono::milliseconds watch_interval{10};
// A sound tick may wait a period for its sensor. A slow loop is not given all of that.
constexpr Seconds least_patience{0.5};
constexpr Seconds longest_sound_tick{5};
// How long a dying process waits for a tick to end, so that the drivers are not called from two threads at once.
constexpr std::chrono::milliseconds tick_at_death{100};

}  // namespace

Watchdog::Watchdog(Seconds period, std::function<void()> apply_safe_input, std::optional<Seconds> stall)
    : apply_safe_input_(std::move(apply_safe_input)),
      patience_(least_patience + std::min(period, longest_sound_tick)),
      stall_(stall),
      loop_id_(gettid()),
      thread_([this] {
        leave_real_time();
        std::unique_lock lock(mutex_);
        watch(lock);
        dismissal_.wait(lock, [this] { return dismissed_; });  // A process that exits leaves no thread to be joined.
      }) {}

void Watchdog::watch(std::unique_lock<std::mutex>& lock) {
  std::optional<SteadyClock::time_point> signalled_at;
  while (!dismissal_.wait_for(lock, watch_interval, [this] { return dismissed_; })) {
    if (const pid_t dying = DelayedDeath::dying_thread(); dying != 0) return rescue_from_death(dying);
    look_for_stall();
    const int signal = signals_.received();
    if (signal == 0) continue;
    if (!signalled_at) signalled_at = SteadyClock::now();
    const Seconds waited = SteadyClock::now() - *signalled_at;
    if (waited > patience_ && !taken_over_.exchange(true)) take_over();
    if (place_ != Place::at_machine) continue;
    if (waited > 2 * patience_) {
      file::print_error("error: the loop is stuck in read or write, so the safe input was applied without it\n");
      return raise_uncaught(signal);
    }
    pthread_kill(loop_thread_, signal);
  }
}

void Watchdog::look_for_stall() {
  if (!stall_ || stalled_) return;
  unmoved_ = moved_.exchange(false) || place_ != Place::at_machine ? Seconds(0) : unmoved_ + Seconds(watch_interval);
  if (unmoved_ <= *stall_) return;
  stalled_ = true;
  if (!taken_over_.exchange(true)) take_over();
  raise(SIGTERM);
}

void Watchdog::rescue_from_death(pid_t dying) noexcept {
  const bool stuck_before = taken_over_.exchange(true);
  const auto deadline = SteadyClock::now() + tick_at_death;
  while (dying != loop_id_ && place_ != Place::between_ticks && SteadyClock::now() < deadline) {
    std::this_thread::sleep_for(std::chrono::microseconds(100));
  }
  if (take_over() || stuck_before) death_.release();
}

// Returns false if the safe input has been applied already, or the loop's thread is at it.
bool Watchdog::take_over() noexcept {
  if (resting_.exchange(true)) return false;
  try {
    apply_safe_input_();
  } catch (...) {
    file::print_error("error: applying the safe input threw an exception\n");
  }
  return true;
}

void Watchdog::dismiss() {
  if (!thread_.joinable()) return;
  {
    const std::scoped_lock lock(mutex_);
    dismissed_ = true;
  }
  dismissal_.notify_one();
  thread_.join();
  if (stalled_) StopSignals::withdraw(SIGTERM);
}

// The safe input does not wait for the watchdog's thread, which has no priority, unless that is applying it too.
void Watchdog::come_to_rest() {
  enter(Place::between_ticks);
  if (resting_.exchange(true)) dismiss();
  const file::BlockedSignals uninterrupted({SIGINT, SIGTERM, signals_.received()});
  apply_safe_input_();
  death_.release();
}

}  // namespace dualis::rt
