#include "live/drive/setpoints.hpp"

#include "dualis/support/error.hpp"
#include "live/account/start.hpp"
#include "live/rig/checks.hpp"
#include "offline/problem/request.hpp"

namespace dualis::live {

void TypedSetpoints::look(const Snapshot& now) {
  if (unheld_.exchange(false)) {
    refuse("the inputs cannot hold it within their limits");
    wanted_.clear();
    offered_ = true;
  }
  if (limited_.exchange(false) && console_.on_notice) {
    console_.on_notice("that setpoint cannot be held within the limits, so the machine goes as near as it can");
  }
  const std::vector<StateValue> typed = console_.next_setpoint ? console_.next_setpoint() : std::vector<StateValue>();
  if (!typed.empty()) {
    try {
      std::vector<double> wanted = wanted_.empty() ? now.setpoint : wanted_;
      const auto values = by_state(typed, {.states = rig_.states}, "it");
      for (std::size_t i = 0; i < values.size(); ++i) {
        if (values[i]) require_in_envelope(rig_, i, *values[i]);
        if (values[i]) require_in_range(law_, i, *values[i]);
        wanted[i] = values[i].value_or(wanted[i]);
      }
      for (std::size_t i = 0; i < values.size() && console_.on_notice; ++i) {
        const auto warning = uncovered(law_.coverage, i, rig_.states[i], wanted[i]);
        if (values[i] && warning) console_.on_notice(*warning);
      }
      wanted_ = std::move(wanted);
      offered_ = false;
    } catch (const InputError& error) {
      refuse(error.what());
    }
  }
  if (!offered_) offered_ = handoff_.offer(wanted_);
}

void TypedSetpoints::apply(rt::Controller& controller) noexcept {
  handoff_.take([&](const std::vector<double>& setpoint) {
    if (!controller.set_setpoint(setpoint)) unheld_ = true;
    awaits_limit_ = true;
  });
  if (!awaits_limit_ || controller.course() == rt::Course::moving) return;
  awaits_limit_ = false;
  if (controller.course() == rt::Course::limited) limited_ = true;
}

void TypedSetpoints::refuse(const std::string& why) {
  ++refused_;
  if (console_.on_notice) console_.on_notice("that setpoint is refused: " + why);
}

}  // namespace dualis::live
