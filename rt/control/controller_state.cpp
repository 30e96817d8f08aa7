#include "rt/control/controller_state.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "rt/control/checks.hpp"
#include "rt/control/saturation.hpp"

namespace dualis::rt {
namespace {

// Entry `input` of the command that holds the equilibrium `setpoint` on the law's model.
double holding_input(const ControlLaw& law, std::span<const double> setpoint, std::size_t input) noexcept {
  double command = law.setpoint_input[input];
  for (std::size_t j = 0; j < setpoint.size(); ++j) {
    command += law.input_map[input * setpoint.size() + j] * (setpoint[j] - law.setpoint[j]);
  }
  return command;
}

bool same_taps(const ControlLaw& a, const ControlLaw& b) noexcept {
  return a.lags == b.lags && a.integrators == b.integrators && a.phi_u == b.phi_u && a.phi_x == b.phi_x;
}

// The part of a static gain that acts on the newest measurement and the integrators, as a law without lags.
ControlLaw without_past(const ControlLaw& law) {
  ControlLaw part{.states = law.states,
                  .inputs = law.inputs,
                  .integrators = law.integrators,
                  .taps = 1,
                  .input_min = law.input_min,
                  .input_max = law.input_max};
  const Layout layout = law.layout();
  for (std::size_t i = 0; i < layout.nu; ++i) {
    const double* row = &law.phi_u[i * layout.states()];
    part.phi_u.insert(part.phi_u.end(), row, row + layout.ny);
    part.phi_u.insert(part.phi_u.end(), row + layout.integrator(), row + layout.states());
  }
  return part;
}

// What the constructor takes, at most.
std::size_t storage(const ControlLaw& law) noexcept {
  return (law.guide ? 2 : 1) * LagLine::storage(law) + Governor::storage(law) + law.design_states() +
         6 * law.states.size() + 7 * law.inputs.size();
}

}  // namespace

Controller::State::State(ControlLaw valid, Simd simd)
    : law(std::move(valid)),
      ny(law.states.size()),
      nu(law.inputs.size()),
      split(law.lags > 1 && live_taps(law) == 1),
      linear(split ? without_past(law) : law, simd, storage(law), &call_limit, this, sizeof(State)),
      unused_(linear.spare()),
      past_(law, take(LagLine::storage(law)), linear.kernel().weigh),
      past_reference_(law.guide && law.lags > 1
                          ? std::optional(LagLine(law, take(LagLine::storage(law)), linear.kernel().weigh))
                          : std::nullopt),
      x_(take(linear.reference().size())),
      sample_(take(ny + nu)),
      point_(take(ny + nu)),
      scratch_(take(ny + nu)),
      load_(take(ny + nu)),
      bias_(linear.bias()),
      steady_bias_(take(nu)),
      excess_(take(nu)),
      held_(take(nu)),
      envelope_min_(take(ny)),
      envelope_max_(take(ny)),
      integrators_(law, x_.last(law.integrators.size()), load_.subspan(ny)) {
  if (law.guide) governor.emplace(law, take(Governor::storage(law)));
  std::ranges::copy(law.setpoint, point_.begin());
  move_operating_point();
  std::ranges::copy(point_, sample_.begin());
  std::ranges::copy(point_.subspan(ny), applied.begin());
}

std::span<double> Controller::State::take(std::size_t size) noexcept {
  return std::exchange(unused_, unused_.subspan(size)).first(size);
}

Step Controller::State::act(std::span<const double> measurement, std::span<double> command) noexcept {
  prepare();
  if (measurement.size() != ny || command.size() != nu) return fail(Step::wrong_size, command);
  if (guard(measurement, command)) return Step::stopped;
  if (!all_finite(measurement)) return miss_measurement(command);
  std::ranges::copy(measurement, sample_.begin());
  bridged_ = 0;
  if (governor && (phase == Phase::empty || !reference_started_)) start_reference(measurement);
  if (phase == Phase::empty && law.lags > 1) {
    past_.fill(sample_.data());
    recall_past();
  }
  const Step step = respond(command);
  std::ranges::copy(command, applied.begin());
  return step;
}

// Before the first step nothing is known of the machine's input, so it is taken to have been at rest.
void Controller::State::start_reference(std::span<const double> measurement) noexcept {
  if (!std::exchange(reference_started_, true)) governor->rest_at(measurement);
  const std::span<const double> start = governor->reference();
  if (past_reference_) past_reference_->fill(start.data());
  if (!std::exchange(has_acted_, true) && all_finite(start)) std::ranges::copy(start.subspan(ny), applied.begin());
  move_operating_point();
}

// The command for the measurement in `sample_`.
Step Controller::State::respond(std::span<double> command) noexcept {
  std::copy_n(sample_.begin(), ny, x_.begin());
  phase = Phase::acted;
  return linear.respond(x_.data(), command.data());
}

Step Controller::State::call_limit(void* state, const double* measurement, double* command) noexcept {
  return static_cast<State*>(state)->limit(measurement, command);
}

// Deals with a command that is outside the limits or not finite. The short paths meet a bad measurement only here.
Step Controller::State::limit(const double* measurement, double* command) noexcept {
  if (!all_finite({command, nu})) {
    return all_finite({measurement, ny}) ? fail(Step::overflow, {command, nu}) : miss_measurement({command, nu});
  }
  saturate(law, {command, nu}, excess_);
  std::copy_n(command, nu, applied.begin());
  phase = Phase::saturated;
  ++saturated_steps;
  return Step::ok;
}

void Controller::State::prepare() noexcept {
  if (phase == Phase::saturated) {
    // Saturation opens the loop, and Φx⁻¹ alone may be unstable. With no history there is nothing to wind up.
    forget();
    if (!integrators_.empty()) {
      integrators_.integrate_within_limits(sample_.data(), point_.data(), excess_.data());
      move_operating_point();
    }
  } else if (phase == Phase::acted || phase == Phase::plain_acted || phase == Phase::split_acted) {
    linear.advance();
    integrators_.integrate(sample_.data(), point_.data());
  } else {
    return;
  }
  if (law.lags > 1) {
    past_.push(sample_.data());
    recall_past();
  }
  if (governor) {
    if (past_reference_) past_reference_->push(governor->reference().data());
    governor->advance(sample_.first(ny), applied);
    follow_reference();
  }
  phase = ready_phase();
}

// Takes one step on the model's prediction in place of a measurement, with the machine's input as it was. The
// prediction is made about the operating point under the integrators' whole load, which the model does not know of.
// Returns false if the gap cannot be bridged.
bool Controller::State::bridge() noexcept {
  if (law.lags == 1 || law.predictor.empty() || phase == Phase::empty || phase == Phase::stopped) return false;
  if (bridged_++ >= max_bridged_periods || (governor && !reference_started_)) return false;
  std::ranges::copy(past_reference_ ? load_ : point_, scratch_.begin());
  for (std::size_t i = 0; i < nu; ++i) scratch_[ny + i] += integrators_.integrated(i);
  for (std::size_t i = 0; i < ny; ++i) {
    sample_[i] = point_[i] + (past_.prediction(i) - past_.prediction_at(i, scratch_.data()));
    if (past_reference_) sample_[i] -= past_reference_->prediction(i);
  }
  if (!all_finite(sample_)) return false;

  // The command goes nowhere, so it is neither counted nor applied.
  const std::int64_t count = saturated_steps;
  std::ranges::copy(applied, held_.begin());
  const Step step = respond(scratch_.subspan(ny));
  std::ranges::copy(held_, applied.begin());
  saturated_steps = count;
  return step == Step::ok;
}

Step Controller::State::miss_measurement(std::span<double> command) noexcept {
  if (!bridge()) return fail(Step::bad_measurement, command);
  std::ranges::copy(law.safe_input, applied.begin());
  std::ranges::copy(law.safe_input, command.begin());
  return Step::bad_measurement;
}

Step Controller::State::fail(Step fault, std::span<double> command) noexcept {
  start_afresh();
  miss_steps(1);
  std::ranges::copy(law.safe_input, applied.begin());
  std::copy_n(law.safe_input.begin(), std::min(nu, command.size()), command.begin());
  return fault;
}

void Controller::State::skip(std::int64_t periods) noexcept {
  if (periods > max_bridged_periods) return restart();
  for (; periods > 0; --periods) {
    prepare();
    if (bridge()) continue;
    start_afresh();
    return miss_steps(periods);
  }
  prepare();
}

void Controller::State::start_afresh() noexcept {
  forget();
  if (phase != Phase::stopped) phase = Phase::empty;
}

// A machine that was moving goes on through a short gap, and so does its reference.
void Controller::State::miss_steps(std::int64_t periods) noexcept {
  if (!governor) return;
  bridged_ += periods;
  if (bridged_ > max_bridged_periods) reference_started_ = false;
  for (; periods > 0; --periods) governor->coast();
  follow_reference();
}

void Controller::State::restart() noexcept {
  prepare();
  start_afresh();
  reference_started_ = false;
}

void Controller::State::reset() noexcept {
  linear.forget();
  integrators_.clear();
  move_operating_point();
  phase = Phase::empty;
  reference_started_ = false;
  if (governor) governor->drop_load();
}

bool Controller::State::set_setpoint(std::span<const double> wanted) noexcept {
  if (wanted.size() != ny || !all_finite(wanted)) return false;
  if (governor) {
    const bool taken = governor->set_setpoint(wanted);
    setpoint_chosen_ = setpoint_chosen_ || taken;
    return taken;
  }
  for (std::size_t i = 0; i < nu; ++i) {
    const double input = holding_input(law, wanted, i);
    if (!std::isfinite(input) || input < law.input_min[i] || input > law.input_max[i]) return false;
  }
  std::ranges::copy(wanted, point_.begin());
  setpoint_chosen_ = true;
  move_operating_point();
  return true;
}

bool Controller::State::set_target(std::span<const double> samples) noexcept {
  if (!governor || !governor->set_target(samples)) return false;
  setpoint_chosen_ = true;
  return true;
}

void Controller::State::set_envelope(const Envelope& envelope) {
  check_length("the envelope's min", envelope.min, ny);
  check_length("the envelope's max", envelope.max, ny);
  for (std::size_t i = 0; i < ny; ++i) {
    check_interval("the envelope's bounds", law.states[i], envelope.min[i], envelope.max[i]);
  }
  std::ranges::copy(envelope.min, envelope_min_.begin());
  std::ranges::copy(envelope.max, envelope_max_.begin());
  has_envelope_ = true;
  if (phase == Phase::plain_ready || phase == Phase::split_ready || phase == Phase::governed_ready)
    phase = Phase::ready;
  if (phase == Phase::plain_acted || phase == Phase::split_acted) phase = Phase::acted;
}

void Controller::State::take_over(State& previous) noexcept {
  previous.prepare();
  saturated_steps = previous.saturated_steps;
  bridged_ = previous.bridged_;
  has_envelope_ = previous.has_envelope_;
  std::ranges::copy(previous.envelope_min_, envelope_min_.begin());
  std::ranges::copy(previous.envelope_max_, envelope_max_.begin());
  std::ranges::copy(previous.applied, applied.begin());
  setpoint_chosen_ = previous.setpoint_chosen_;
  if (setpoint_chosen_) std::ranges::copy(previous.setpoint(), point_.begin());
  if (governor) take_reference(previous);

  const bool continues = same_taps(law, previous.law);
  integrators_.clear();
  if (continues) {
    linear.copy_history(previous.linear);
    integrators_.copy_integrals(previous.integrators_);
  } else {
    linear.forget();
  }
  if (!integrators_.empty() && !previous.integrators_.empty()) take_load(previous, continues);
  move_operating_point();

  if (previous.phase == Phase::stopped || previous.phase == Phase::empty) {
    phase = previous.phase;
  } else if (law.lags > 1 && previous.law.lags == 1) {
    phase = Phase::empty;
  } else {
    if (law.lags > 1) past_.copy(previous.past_);
    recall_past();
    phase = ready_phase();
  }
}

// After a law with no governor, the reference starts from the next measurement.
void Controller::State::take_reference(const State& previous) noexcept {
  has_acted_ = previous.governor ? previous.has_acted_ : previous.phase != Phase::empty;
  reference_started_ = previous.governor && previous.reference_started_;
  if (previous.governor) governor->take_over(*previous.governor);
  if (previous.governor && setpoint_chosen_) {
    governor->take_target(*previous.governor);
  } else {
    governor->set_setpoint(setpoint_chosen_ ? previous.setpoint() : law.setpoint);
  }
  if (past_reference_ && previous.past_reference_) past_reference_->copy(*previous.past_reference_);
}

// Part of the old load made up for the old model's error, so it is the whole steady command that carries over.
void Controller::State::take_load(const State& previous, bool keeps_integrals) noexcept {
  const std::span<const double> held = previous.setpoint();
  for (std::size_t i = 0; i < nu; ++i) {
    integrators_.add_load(i, previous.integrators_.banked(i));
    if (!keeps_integrals) integrators_.add_load(i, previous.integrators_.integrated(i));
    if (governor && previous.governor) continue;  // The plan carries its own inputs over.
    integrators_.add_load(i, holding_input(previous.law, held, i) - holding_input(law, held, i));
  }
}

Controller::State::Phase Controller::State::ready_phase() const noexcept {
  if (!integrators_.empty() || has_envelope_) return Phase::ready;
  if (governor) return reference_started_ && (split || law.lags == 1) ? Phase::governed_ready : Phase::ready;
  if (law.lags == 1) return Phase::plain_ready;
  return split ? Phase::split_ready : Phase::ready;
}

bool Controller::State::guard(std::span<const double> measurement, std::span<double> command) noexcept {
  if (has_envelope_ && outside_envelope(measurement)) phase = Phase::stopped;
  if (phase != Phase::stopped) return false;
  fail(Step::stopped, command);
  return true;
}

// A measurement that is not finite is a fault of the sensor, which passes. It does not latch the stop.
bool Controller::State::outside_envelope(std::span<const double> measurement) const noexcept {
  for (std::size_t i = 0; i < ny; ++i) {
    const double value = measurement[i];
    if ((value < envelope_min_[i] || value > envelope_max_[i]) && std::isfinite(value)) return true;
  }
  return false;
}

// Empties the history. That changes what the integrals mean to the taps, so their load is banked.
void Controller::State::forget() noexcept {
  linear.forget();
  if (integrators_.empty()) return;
  integrators_.bank();
  move_operating_point();
}

void Controller::State::move_operating_point() noexcept {
  if (governor) return follow_reference();
  for (std::size_t i = 0; i < nu; ++i) {
    bias_[i] = point_[ny + i] = holding_input(law, setpoint(), i) + integrators_.banked(i);
  }
  const Layout layout{ny, nu, split ? 1 : law.lags};
  for (std::size_t i = 0; i < layout.lagged(); ++i) linear.reference()[i] = point_[layout.entry(i).signal];
  if (!split) return;
  for (std::size_t i = 0; i < nu; ++i) steady_bias_[i] = bias_[i] - past_.feedback_at(i, point_.data());
  sum_past();
}

// The same for an operating point that moves. The banked load adds to the reference's inputs, past and present.
void Controller::State::follow_reference() noexcept {
  for (std::size_t i = 0; i < ny + nu; ++i) point_[i] = governor->reference()[i] + load_[i];
  std::ranges::copy(point_.subspan(ny), bias_.begin());
  std::ranges::copy(reference(), linear.reference().begin());
  if (!past_reference_) return;
  if (split) {
    for (std::size_t i = 0; i < nu; ++i) {
      steady_bias_[i] = bias_[i] - past_reference_->feedback(i) - past_.feedback_at(i, load_.data());
    }
    return sum_past();
  }
  past_reference_->scatter(linear.reference());
  const Layout layout = law.layout();
  for (std::size_t i = ny; i < layout.lagged(); ++i) linear.reference()[i] += load_[layout.entry(i).signal];
}

// Lets the linear part see the lags as they are now.
void Controller::State::recall_past() noexcept {
  if (split) {
    sum_past();
  } else {
    past_.scatter(x_);
  }
}

}  // namespace dualis::rt
