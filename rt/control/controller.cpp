#include "dualis/rt/controller.hpp"

#include <algorithm>
#include <utility>

#include "rt/control/controller_state.hpp"

namespace dualis::rt {

std::string_view describe(Step step) noexcept {
  switch (step) {
    case Step::ok:
      return "ok";
    case Step::bad_measurement:
      return "a measurement is not finite";
    case Step::overflow:
      return "the command overflowed";
    case Step::stopped:
      return "a measurement left the envelope";
    case Step::no_response:
      return "a measurement does not answer its input";
    case Step::wrong_way:
      return "a measurement goes against its input";
    case Step::frozen:
      return "a reading is frozen";
    case Step::oscillation:
      return "the loop oscillates";
    case Step::wrong_size:
      return "the measurement or the command has the wrong length";
  }
  return "unknown";
}

Controller::Controller(ControlLaw law, Simd simd) {
  validate(law);
  state_ = std::make_unique<State>(std::move(law), simd);
}
Controller::Controller(Controller&& other) noexcept = default;
Controller& Controller::operator=(Controller&& other) noexcept = default;
Controller::~Controller() = default;

Step Controller::act(std::span<const double> measurement, std::span<double> command) noexcept {
  using enum State::Path;
  State& state = *state_;
  if (measurement.size() != state.ny || command.size() != state.nu) [[unlikely]] {
    return state.act_whole(measurement, command, nullptr);
  }
  if (state.path == plain_ready) [[likely]] {
    state.path = plain_acted;
    return state.linear.taps.respond(measurement.data(), command.data());
  }
  if (state.path == split_ready) return state.act_and_keep(split_acted, measurement.data(), command.data());
  if (state.path == governed_ready) return state.act_and_keep(governed_acted, measurement.data(), command.data());
  if (state.path == guarded_ready) return state.act_guarded(measurement.data(), command.data());
  return state.act_whole(measurement, command, nullptr);
}

Step Controller::act(std::span<const double> measurement, std::span<double> command,
                     std::span<const double> feedforward) noexcept {
  State& state = *state_;
  return feedforward.size() == state.nu ? state.act_whole(measurement, command, feedforward.data())
                                        : state.refuse_sizes(command);
}

void Controller::prepare() noexcept {
  using enum State::Path;
  State& state = *state_;
  if (state.path == plain_acted) [[likely]] {
    state.path = plain_ready;
    return state.linear.taps.advance();
  }
  if (state.path == split_acted) return state.prepare_split();
  if (state.path == guarded_acted && state.core.law.nh == 0) return state.prepare_guarded();
  state.prepare();
}

void Controller::prepare(std::span<const double> applied) noexcept {
  if (applied.size() == state_->nu) dualis_core_set_applied(&state_->core, applied.data());
  prepare();
}

// A short path has no envelope, so the core need not know the phase of one.
bool Controller::guard(std::span<const double> measurement, std::span<double> command) noexcept {
  return state_->takes(measurement) && command.size() == state_->nu &&
         dualis_core_look(&state_->core, measurement.data(), command.data()) != DUALIS_CORE_OK;
}

void Controller::unwrap(std::span<double> measurement) noexcept {
  if (!state_->law.wrap.empty() && state_->takes(measurement)) dualis_core_unwrap(&state_->core, measurement.data());
}

void Controller::skip(std::int64_t periods) noexcept {
  if (periods <= 0) return;
  dualis_core_skip(state_->in_core(), static_cast<unsigned long>(std::min(periods, max_bridged_periods + 1)));
}

void Controller::restart() noexcept { dualis_core_restart(state_->in_core()); }

void Controller::reset() noexcept { dualis_core_reset(state_->in_core()); }

bool Controller::set_setpoint(std::span<const double> setpoint) noexcept { return state_->set_setpoint(setpoint); }

bool Controller::set_target(std::span<const double> samples) noexcept { return state_->set_target(samples); }

void Controller::set_envelope(const Envelope& envelope) { state_->set_envelope(envelope); }

bool Controller::take_over(Controller& previous) noexcept {
  if (previous.state_->ny != state_->ny || previous.state_->nu != state_->nu ||
      previous.state_->core.law.nv != state_->core.law.nv)
    return false;
  if (&previous != this) state_->take_over(*previous.state_);
  return true;
}

const ControlLaw& Controller::law() const noexcept { return state_->law; }

std::span<const double> Controller::setpoint() const noexcept { return state_->setpoint(); }

std::span<const double> Controller::reference() const noexcept { return {state_->core.point, state_->ny}; }

std::span<const double> Controller::compensation() const noexcept { return {state_->core.compensation, state_->nu}; }

Course Controller::course() const noexcept {
  return state_->law.guide ? static_cast<Course>(dualis_core_get_course(&state_->core)) : Course::arrived;
}

std::size_t Controller::lookahead() const noexcept {
  return state_->core.law.lead + state_->core.stopping + state_->core.law.foresight;
}

bool Controller::stopped() const noexcept { return state_->core.phase == IS_LATCHED; }

Alarm Controller::alarm() const noexcept {
  const dualis_core_guard& guard = state_->core.guard;
  return {static_cast<Alarm::Kind>(guard.alarm), guard.signal, static_cast<std::int64_t>(guard.alarms)};
}

std::int64_t Controller::overloads() const noexcept { return static_cast<std::int64_t>(state_->core.guard.overloads); }

void Controller::leave_swings_to_supervisor() noexcept { state_->core.guard.supervised = 1; }

bool Controller::handed_over() const noexcept { return state_->core.guard.handed_over != 0; }

bool Controller::bridged() const noexcept { return state_->core.guard.bridged != 0; }

std::int64_t Controller::saturated_steps() const noexcept { return state_->core.saturated_steps; }

std::span<const std::byte> Controller::memory() const noexcept { return state_->linear.taps.memory(); }

}  // namespace dualis::rt
