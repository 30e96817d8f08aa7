#include "dualis/rt/controller.hpp"

#include <algorithm>
#include <utility>

#include "rt/control/checks.hpp"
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
  State& state = *state_;
  if (measurement.size() != state.ny || command.size() != state.nu) return state.act(measurement, command);
  if (state.phase == State::Phase::plain_ready) [[likely]] {
    state.phase = State::Phase::plain_acted;
    return state.linear.respond(measurement.data(), command.data());
  }
  if (state.phase == State::Phase::split_ready) return state.act_split(measurement.data(), command.data());
  if (state.phase == State::Phase::governed_ready) return state.act_governed(measurement.data(), command.data());
  return state.act(measurement, command);
}

void Controller::prepare() noexcept {
  State& state = *state_;
  if (state.phase == State::Phase::plain_acted) [[likely]] {
    state.phase = State::Phase::plain_ready;
    return state.linear.advance();
  }
  if (state.phase == State::Phase::split_acted) return state.prepare_split();
  state.prepare();
}

void Controller::prepare(std::span<const double> applied) noexcept {
  if (applied.size() == state_->nu && all_finite(applied)) std::ranges::copy(applied, state_->applied.begin());
  prepare();
}

bool Controller::guard(std::span<const double> measurement, std::span<double> command) noexcept {
  return measurement.size() == state_->ny && command.size() == state_->nu && state_->guard(measurement, command);
}

void Controller::skip(std::int64_t periods) noexcept {
  if (periods > 0) state_->skip(periods);
}

void Controller::restart() noexcept { state_->restart(); }

void Controller::reset() noexcept { state_->reset(); }

bool Controller::set_setpoint(std::span<const double> setpoint) noexcept { return state_->set_setpoint(setpoint); }

bool Controller::set_target(std::span<const double> samples) noexcept { return state_->set_target(samples); }

void Controller::set_envelope(const Envelope& envelope) { state_->set_envelope(envelope); }

bool Controller::take_over(Controller& previous) noexcept {
  if (previous.state_->ny != state_->ny || previous.state_->nu != state_->nu) return false;
  if (&previous != this) state_->take_over(*previous.state_);
  return true;
}

const ControlLaw& Controller::law() const noexcept { return state_->law; }

std::span<const double> Controller::setpoint() const noexcept { return state_->setpoint(); }

std::span<const double> Controller::reference() const noexcept { return state_->reference(); }

Course Controller::course() const noexcept { return state_->governor ? state_->governor->course() : Course::arrived; }

std::size_t Controller::lookahead() const noexcept { return state_->governor ? state_->governor->lookahead() : 0; }

bool Controller::stopped() const noexcept { return state_->phase == State::Phase::stopped; }

std::int64_t Controller::saturated_steps() const noexcept { return state_->saturated_steps; }

std::span<const std::byte> Controller::memory() const noexcept { return state_->linear.memory(); }

}  // namespace dualis::rt
