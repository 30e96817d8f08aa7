#include "live/drive/stall_guard.hpp"

#include "dualis/rt/scheduling.hpp"
#include "support/descriptor.hpp"

namespace dualis::live {

StallGuard::StallGuard(std::function<void()> apply_safe_input, std::optional<rt::Seconds> stall)
    : apply_safe_input_(std::move(apply_safe_input)) {
  if (stall) thread_ = std::jthread([this, stall](const std::stop_token& dismissal) { watch(dismissal, *stall); });
}

void StallGuard::watch(const std::stop_token& dismissal, rt::Seconds stall) {
  // A tick may wake no thread, so this one polls. It counts its own looks, so a pause of the process is no stall.
  constexpr std::chrono::milliseconds look{10};
  rt::leave_real_time();
  for (rt::Seconds unmoved{0}; unmoved <= stall;) {
    std::this_thread::sleep_for(look);
    if (dismissal.stop_requested()) return;
    unmoved = moved_.exchange(false) || !at_machine_ ? rt::Seconds(0) : unmoved + rt::Seconds(look);
  }
  stalled_ = true;
  if (resting_.exchange(true)) return;
  try {
    apply_safe_input_();
  } catch (...) {
    file::print_error("error: applying the safe input threw an exception\n");
  }
}

void StallGuard::come_to_rest() {
  enter(rt::Watchdog::Place::between_ticks);
  if (resting_.exchange(true)) thread_ = {};  // The driver is never asked to stop by two threads at once.
  apply_safe_input_();
}

}  // namespace dualis::live
