#include "dualis/rt/mailbox.hpp"

#include <utility>

#include "dualis/rt/dither.hpp"
#include "dualis/support/error.hpp"
#include "rt/control/checks.hpp"

namespace dualis::rt {
namespace {

std::string listed(const std::vector<std::string>& names) {
  std::string list;
  for (const std::string& name : names) list += (list.empty() ? "\"" : ", \"") + name + '"';
  return list;
}

void check_names(const char* what, const std::vector<std::string>& given, const std::vector<std::string>& running) {
  if (given == running) return;
  throw InputError(std::string("the new controller's ") + what + " are " + listed(given) +
                   ", but must be those of the running one: " + listed(running));
}

void check_period(std::optional<double> given, std::optional<double> running) {
  if (given && running ? same_period(*given, *running) : given == running) return;
  const auto text = [](std::optional<double> dt) { return dt ? shortest(*dt) + " s" : "unknown"; };
  throw InputError("the new controller's period is " + text(given) +
                   ", but must be that of the running one: " + text(running));
}

}  // namespace

Mailbox::Mailbox(const ControlLaw& running)
    : states_(running.states), inputs_(running.inputs), dt_(running.dt), disturbances_(running.disturbances) {}

void Mailbox::require_fit(const std::vector<std::string>& states, const std::vector<std::string>& inputs,
                          std::optional<double> dt) const {
  check_names("states", states, states_);
  check_names("inputs", inputs, inputs_);
  check_period(dt, dt_);
}

std::int64_t Mailbox::publish(ControlLaw law, std::vector<double> dither, std::optional<std::int64_t> hold) {
  require_certified(law, "swapped in");
  return publish_own(std::move(law), std::move(dither), hold);
}

std::int64_t Mailbox::publish_to_simulation(ControlLaw law, std::vector<double> dither,
                                            std::optional<std::int64_t> hold) {
  return publish_own(std::move(law), std::move(dither), hold);
}

std::int64_t Mailbox::publish_own(ControlLaw law, std::vector<double> dither, std::optional<std::int64_t> hold) {
  require_fit(law.states, law.inputs, law.dt);
  if (law.disturbances.empty()) law.disturbances = disturbances_;
  check_names("disturbances", law.disturbances, disturbances_);
  validate(Dither{.std_dev = dither, .hold = hold.value_or(1)}, inputs_.size());
  Controller controller(std::move(law));

  const std::scoped_lock lock(publishing_);
  ++published_;
  if (!dither.empty()) {
    latest_.dither = std::move(dither);
    latest_.dither_number = published_;
  }
  if (hold) {
    latest_.hold = *hold;
    latest_.hold_number = published_;
  }
  slots_[publisher_slot_] = {std::move(controller), latest_, published_};
  publisher_slot_ = shared_.exchange(publisher_slot_ | fresh, std::memory_order_acq_rel) & ~fresh;
  return published_;
}

bool Mailbox::receive(Controller& running) noexcept {
  if (!waiting()) return false;
  loop_slot_ = shared_.exchange(loop_slot_, std::memory_order_acq_rel) & ~fresh;
  Slot& slot = slots_[loop_slot_];
  if (!slot.controller->take_over(running)) return false;
  // The old controller stays in the slot until a publisher reuses it.
  swap(*slot.controller, running);
  received_before_ = received_.load(std::memory_order_relaxed);
  received_.store(slot.number, std::memory_order_release);
  return true;
}

std::span<const double> Mailbox::dither() const noexcept {
  const Excitation& sent = slots_[loop_slot_].excitation;
  return sent.dither_number > received_before_ ? std::span(sent.dither) : std::span<const double>();
}

std::optional<std::int64_t> Mailbox::hold() const noexcept {
  const Excitation& sent = slots_[loop_slot_].excitation;
  return sent.hold_number > received_before_ ? std::optional(sent.hold) : std::nullopt;
}

}  // namespace dualis::rt
