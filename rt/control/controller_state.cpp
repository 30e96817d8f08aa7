#include "rt/control/controller_state.hpp"

#include <algorithm>
#include <limits>
#include <utility>

#include "rt/control/checks.hpp"

namespace dualis::rt {
Controller::State::State(ControlLaw valid, Simd simd)
    : law(std::move(valid)),
      tables(core_tables(law)),
      core{.law = core_law(law, tables)},
      ny(law.states.size()),
      nu(law.inputs.size()),
      linear(law, simd, core, &beyond_limits, this, sizeof(State)),
      target_(law.guide ? ny : 0),
      sensors_(law.guard ? ny : 0),
      swings_(law.guard ? nu : 0) {
  core.sensors = sensors_.data();
  core.swings = swings_.data();
  dualis_core_init(&core);
  if (law.guide) keep_target(law.setpoint);
}

// The kernel calls this. On its own path the core looks at the command next.
Step Controller::State::beyond_limits(void* owner, const double* measurement, double* command) noexcept {
  State& state = *static_cast<State*>(owner);
  if (state.path == Path::whole) return Step::ok;
  return static_cast<Step>(dualis_core_finish(state.in_core(), measurement, command));
}

void Controller::State::prepare() noexcept {
  dualis_core_prepare(in_core());
  if (core.phase != IS_READY || core.law.nq + core.law.nd > 0 || !law.wrap.empty() || has_envelope_ ||
      (law.lags > 1 && !linear.split) || core.guard.handed_over != 0 || (law.guide && core.started == 0) || law.range ||
      core.law.nv > 0 || std::any_of(core.added, core.added + nu, [](double added) { return added != 0; }))
    return;
  if (law.guard) {
    path = Path::guarded_ready;
  } else if (law.guide) {
    path = Path::governed_ready;
  } else {
    path = linear.split ? Path::split_ready : Path::plain_ready;
  }
}

// Disturbances that are left out are missing.
Step Controller::State::act_whole(std::span<const double> measurement, std::span<double> command,
                                  const double* feedforward) noexcept {
  if (!takes(measurement) || command.size() != nu) return refuse_sizes(command);
  const double* readings = measurement.data();
  if (measurement.size() < ny + core.law.nv) {
    std::fill_n(std::copy_n(readings, ny, core.readings), core.law.nv, std::numeric_limits<double>::quiet_NaN());
    readings = core.readings;
  }
  return static_cast<Step>(dualis_core_act_with(in_core(), readings, command.data(), feedforward));
}

Step Controller::State::refuse_sizes(std::span<double> command) noexcept {
  dualis_core_fail(in_core(), core.sample);
  std::copy_n(core.sample, std::min(nu, command.size()), command.begin());
  return Step::wrong_size;
}

void Controller::State::keep_target(std::span<const double> y) noexcept {
  for (std::size_t h = 0; const std::size_t state : law.guide->states) {
    target_[state] = dualis_core_nearest_turn(&core, state, y[state], core.wanted[h++]);
  }
  dualis_core_settle(&core, target_.data());
}

bool Controller::State::set_setpoint(std::span<const double> wanted) noexcept {
  if (wanted.size() != ny || on_any_path([&] { return dualis_core_set_setpoint(&core, wanted.data()); }) == 0)
    return false;
  if (law.guide) keep_target(wanted);
  setpoint_chosen_ = true;
  return true;
}

bool Controller::State::set_target(std::span<const double> samples) noexcept {
  const std::size_t followed = core.law.nh;
  if (!law.guide || samples.size() % followed != 0) return false;
  const auto count = static_cast<unsigned>(std::min(samples.size() / followed, max_lookahead + 1));
  if (on_any_path([&] { return dualis_core_set_target(&core, samples.data(), count); }) == 0) return false;
  for (std::size_t h = 0; h < followed; ++h) target_[law.guide->states[h]] = samples[h];
  keep_target(target_);
  setpoint_chosen_ = true;
  return true;
}

void Controller::State::set_envelope(const Envelope& envelope) {
  check_length("the envelope's min", envelope.min, ny);
  check_length("the envelope's max", envelope.max, ny);
  for (std::size_t i = 0; i < ny; ++i) {
    check_interval("the envelope's bounds", law.states[i], envelope.min[i], envelope.max[i]);
  }
  dualis_core_set_envelope(in_core(), envelope.min.data(), envelope.max.data());
  has_envelope_ = true;
}

void Controller::State::take_over(State& previous) noexcept {
  dualis_core_prepare(previous.in_core());
  const dualis_core& before = previous.core;
  in_core();
  core.saturated_steps = before.saturated_steps;
  core.bridged = before.bridged;
  has_envelope_ = previous.has_envelope_;
  dualis_core_set_envelope(&core, before.envelope_min, before.envelope_max);
  std::copy_n(before.applied, nu, core.applied);
  std::copy_n(before.added, nu, core.added);
  const bool feeds_alike = law.compensation == previous.law.compensation;
  dualis_core_take_disturbances(&core, &before, feeds_alike ? 1 : 0);
  setpoint_chosen_ = previous.setpoint_chosen_;
  if (setpoint_chosen_) std::ranges::copy(previous.setpoint(), core.point);
  if (law.range)
    core.point[law.range->state] = std::clamp(core.point[law.range->state], law.range->min, law.range->max);
  core.phase = IS_EMPTY;  // No step is steered again meanwhile.
  core.has_turn = 0;      // The setpoint that it takes is unwrapped already.
  if (law.guide) take_reference(previous);
  core.has_turn = before.has_turn;
  std::copy_n(before.last_turn, ny, core.last_turn);

  const bool continues = static_cast<const Feedback&>(law) == previous.law && before.guard.handed_over == 0;
  continues ? linear.taps.copy_history(previous.linear.taps) : linear.taps.forget();
  dualis_core_take_load(&core, &before, previous.setpoint().data(), continues ? 1 : 0);
  dualis_core_take_guard(&core, &before);

  if (continues) std::copy_n(before.filtered, core.law.nd, core.filtered);
  // Other filters start from the next measurement, as lags do that the law before did not keep.
  const bool lacks_samples =
      (law.lags > 1 && previous.law.lags == 1) || (core.law.nd > 0 && !continues) || !feeds_alike;
  core.phase = before.phase == IS_READY && lacks_samples ? IS_EMPTY : before.phase;
  if (core.phase == IS_READY) linear.take_samples(previous.linear);
  prepare();
}

// After a law with no governor, the reference starts from the next measurement.
void Controller::State::take_reference(State& previous) noexcept {
  const Guide& guide = *law.guide;
  const std::optional<Guide>& before = previous.law.guide;
  core.has_acted = before ? previous.core.has_acted : static_cast<int>(previous.core.phase != IS_EMPTY);
  core.started = before ? previous.core.started : 0;
  if (before) dualis_core_take_motion(&core, &previous.core);
  if (!setpoint_chosen_) std::ranges::copy(law.setpoint, core.point);
  if (dualis_core_set_setpoint(&core, core.point) != 0) keep_target({core.point, ny});
  // A target that moves is aimed at ahead of where it is now.
  if (setpoint_chosen_ && before && before->states == guide.states &&
      dualis_core_set_target(&core, previous.core.wanted, 1) != 0) {
    std::copy_n(previous.core.aim, guide.states.size(), core.aim);
    std::copy_n(previous.core.trend, guide.states.size(), core.trend);
  }
  linear.take_references(previous.linear);
}

}  // namespace dualis::rt
