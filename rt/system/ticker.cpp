#include "dualis/rt/ticker.hpp"

#include <algorithm>
#include <array>
#include <cerrno>
#include <cmath>
#include <cstddef>
#include <ctime>
#include <new>

#include "dualis/support/error.hpp"
#include "rt/control/checks.hpp"

namespace dualis::rt {
namespace {

using std::chrono::nanoseconds;

// The lead is a peak of the kernel's latency that fades. It keeps this margin over the latency that set it,
constexpr double lead_margin = 1.5;
// and loses this share in each tick, so that it still covers the worst wake-up of the last 400 ticks.
constexpr double lead_fading = 1e-3;
// An ordinary kernel is seldom later than the first, and a stall beyond the second is no latency to plan for.
constexpr double first_lead_ns = 200e3;
constexpr double longest_lead_ns = 5e6;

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
    deadline.tv_sec = static_cast<std::time_t>(whole.count());  // Even 32 bits hold 68 years since the boot.
    deadline.tv_nsec = static_cast<long>((time - whole).count());
    while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &deadline, nullptr) == EINTR) {
    }
  }

  // With no pause instruction: a hypervisor takes a run of those as its cue to give the core to another guest.
  nanoseconds spin_until(nanoseconds time) noexcept override {
    nanoseconds present = now();
    while (present < time) present = now();
    return present;
  }
};

}  // namespace

Clock& monotonic_clock() noexcept {
  // Never destroyed, because a loop may still run while the process exits.
  alignas(MonotonicClock) static std::array<std::byte, sizeof(MonotonicClock)> storage;
  static auto* const clock = new (storage.data()) MonotonicClock;
  return *clock;
}

Ticker::Ticker(Seconds period, Clock& clock) : Ticker(period, 0, clock) {}

Ticker::Ticker(Seconds period, double spin, Clock& clock)
    : clock_(&clock), period_ns_(period.count() * 1e9), spin_(spin), lead_ns_(first_lead_ns) {
  if (!(spin >= 0 && spin <= max_spin)) {
    throw InputError("spin is " + shortest(spin) + ", but must be a share of the period from 0 to " +
                     shortest(max_spin));
  }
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

// Returns the time at which the wait ended.
nanoseconds Ticker::wait_until(nanoseconds deadline, nanoseconds now) noexcept {
  if (spin_ == 0) {
    clock_->sleep_until(deadline);
    return clock_->now();
  }
  const double budget = spin_ * static_cast<double>((deadline - now).count());
  const nanoseconds alarm = deadline - nanoseconds(static_cast<std::int64_t>(std::min(lead_ns_, budget)));
  clock_->sleep_until(alarm);
  const nanoseconds woken = clock_->now();
  // A peak beyond the budget would hold the lead there long after it has passed.
  const double wanted =
      std::min({lead_margin * static_cast<double>((woken - alarm).count()), spin_ * period_ns_, longest_lead_ns});
  lead_ns_ = std::max(wanted, (1 - lead_fading) * lead_ns_);
  return woken < deadline ? clock_->spin_until(deadline) : woken;
}

Wake Ticker::wait() noexcept {
  if (next_ == 0) {
    start_ = clock_->now();
    next_ = 1;
    return {.time = start_};
  }
  const nanoseconds before = clock_->now();
  const std::int64_t aim = upcoming(before);
  const nanoseconds deadline = due(aim);
  const nanoseconds now = wait_until(deadline, before);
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
