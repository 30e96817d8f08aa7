#include "dualis/rt/ticker.hpp"

#include <algorithm>
#include <cerrno>
#include <cmath>
#include <ctime>

#include "dualis/rt/error.hpp"
#include "rt/control/checks.hpp"

namespace dualis::rt {
namespace {

using std::chrono::nanoseconds;

class MonotonicClock final : public Clock {
 public:
  nanoseconds now() noexcept override {
    timespec time{};
    clock_gettime(CLOCK_MONOTONIC, &time);
    return std::chrono::seconds(time.tv_sec) + nanoseconds(time.tv_nsec);
  }

  void sleep_until(nanoseconds time) noexcept override {
    const auto whole = std::chrono::floor<std::chrono::seconds>(time);
    timespec deadline{};
    deadline.tv_sec = whole.count();
    deadline.tv_nsec = (time - whole).count();
    while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &deadline, nullptr) == EINTR) {
    }
  }
};

}  // namespace

Clock& monotonic_clock() noexcept {
  static MonotonicClock clock;
  return clock;
}

Ticker::Ticker(Seconds period, Clock& clock) : clock_(&clock), period_ns_(period.count() * 1e9) {
  if (!(period.count() >= 1e-6 && period.count() <= 86400)) {
    throw InputError("the period is " + shortest(period.count()) + " s, but must be between a microsecond and a day");
  }
}

nanoseconds Ticker::due(std::int64_t tick) const noexcept {
  return start_ + nanoseconds(std::llround(static_cast<double>(tick) * period_ns_));
}

std::int64_t Ticker::last_due_by(nanoseconds time) const noexcept {
  const auto tick = static_cast<std::int64_t>(static_cast<double>((time - start_).count()) / period_ns_);
  if (due(tick + 1) <= time) return tick + 1;
  return due(tick) <= time ? tick : tick - 1;
}

std::int64_t Ticker::upcoming(nanoseconds time) const noexcept {
  return time <= due(next_) ? next_ : last_due_by(time - nanoseconds(1)) + 1;
}

Wake Ticker::wait() noexcept {
  if (next_ == 0) {
    start_ = clock_->now();
    next_ = 1;
    return {.time = start_};
  }
  const std::int64_t aim = upcoming(clock_->now());
  const nanoseconds deadline = due(aim);
  clock_->sleep_until(deadline);
  const nanoseconds now = clock_->now();
  // After oversleeping by whole periods, the latest tick runs at once. Sleeping again could starve the machine.
  const std::int64_t tick = std::max(aim, last_due_by(now));
  const std::int64_t skipped = tick - next_;
  missed_ += skipped;
  next_ = tick + 1;
  return {tick, skipped, now, now - deadline};
}

bool Ticker::doze(nanoseconds slice) noexcept {
  if (next_ == 0 || period_ns_ <= 2 * static_cast<double>(slice.count())) return false;
  const nanoseconds now = clock_->now();
  if (due(upcoming(now)) - now <= 2 * slice) return false;
  clock_->sleep_until(now + slice);
  return true;
}

}  // namespace dualis::rt
