#include "dualis/live/rig.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "dualis/offline/design.hpp"
#include "dualis/rt/dither.hpp"
#include "dualis/rt/ticker.hpp"
#include "dualis/support/error.hpp"
#include "live/rig/checks.hpp"
#include "offline/model/checks.hpp"
#include "offline/problem/request.hpp"
#include "rt/control/checks.hpp"

namespace dualis::live {
namespace {

// A few lines in a row may be lost. The floors allow for an ordinary scheduler, and for an interpreter's pauses.
constexpr double timeout_periods = 5;
constexpr double least_timeout = 0.1;
constexpr double least_command_timeout = 1;

void validate_limits(const Rig& rig) {
  rt::check_finite("input_min", rig.input_min, rig.inputs.size());
  rt::check_finite("input_max", rig.input_max, rig.inputs.size());
  rt::check_finite("safe_input", rig.safe_input, rig.inputs.size());
  const DesignOptions limits{.input_min = rig.input_min, .input_max = rig.input_max, .safe_input = rig.safe_input};
  validate(limits, Estimator(rig.states, rig.inputs, rig.dt).shape());
}

void validate_rough(const Rig& rig) {
  const Rough& rough = rig.rough;
  const Index ny = std::ssize(rig.states);
  if (rough.gain) checks::shape("gain", *rough.gain, std::ssize(rig.inputs), ny, "inputs by states");
  for (const Pid& pid : rough.pids) validate_pid(pid, rig);
  rt::Controller controller(rough_law(rig));
  if (rig.envelope) controller.set_envelope(*rig.envelope);
  for (std::size_t i = 0; i < rig.states.size(); ++i) {
    const bool fed_back = std::ranges::count(rough.pids, i, &Pid::state) > 0 ||
                          (rough.gain && !rough.gain->col(static_cast<Index>(i)).isZero(0));
    const bool named = std::ranges::count(rough.setpoint, rig.states[i], &StateValue::state) > 0;
    if (fed_back || named) require_in_envelope(rig, i, controller.setpoint()[i]);
  }
}

void validate_reference(const Reference& reference, const Rig& rig) {
  validate(reference, rig.states);
  for (Index row = 0; const std::string& name : reference.states) {
    const auto state = static_cast<std::size_t>(std::ranges::find(rig.states, name) - rig.states.begin());
    require_in_envelope(rig, state, reference.values.row(row).minCoeff());
    require_in_envelope(rig, state, reference.values.row(row++).maxCoeff());
  }
}

// The rig's safe input may lie outside tighter limits. The loop sends that one all the same.
void tighten(const Rig& rig, std::vector<double>& low, std::vector<double>& high, std::vector<double>& safe) {
  if (low.empty()) low = rig.input_min;
  if (high.empty()) high = rig.input_max;
  rt::check_length("input_min", low, rig.inputs.size());
  rt::check_length("input_max", high, rig.inputs.size());
  safe = rig.safe_input;
  for (std::size_t j = 0; j < rig.inputs.size(); ++j) {
    if (!(low[j] < rig.input_max[j] && high[j] > rig.input_min[j] && low[j] <= high[j])) {
      throw InputError(fmt::format(R"(the limits of "{}", {} to {}, leave no room within the rig's, {} to {})",
                                   rig.inputs[j], low[j], high[j], rig.input_min[j], rig.input_max[j]));
    }
    low[j] = std::max(low[j], rig.input_min[j]);
    high[j] = std::min(high[j], rig.input_max[j]);
    safe[j] = std::clamp(safe[j], low[j], high[j]);
  }
}

}  // namespace

void validate_pid(const Pid& pid, const Rig& rig) {
  if (pid.state >= rig.states.size() || pid.input >= rig.inputs.size()) {
    throw InputError("a pid names a state or an input that the rig does not have");
  }
  rt::check_finite("a pid's gains", std::array{pid.kp, pid.ki, pid.kd}, 3);
  if (pid.filter >= 0 && std::isfinite(pid.filter)) return;
  throw InputError(fmt::format("a pid's filter is {}, but must be a finite number of seconds, at least 0", pid.filter));
}

void require_in_envelope(const Rig& rig, std::size_t state, double setpoint) {
  if (!rig.envelope || (setpoint >= rig.envelope->min[state] && setpoint <= rig.envelope->max[state])) return;
  throw InputError(fmt::format(R"(the setpoint of "{}" is {}, which is outside its envelope of {} to {})",
                               rig.states[state], setpoint, rig.envelope->min[state], rig.envelope->max[state]));
}

std::size_t longest_lags(const Rig& rig) {
  return std::min<std::size_t>(max_lags, max_regressors / (rig.states.size() + rig.inputs.size()));
}

std::size_t queue_capacity(const Rig& rig) {
  constexpr double longest_design_seconds = 30;
  constexpr double fewest_samples = 16384;
  constexpr double most_numbers = 1 << 22;
  const double fitting = most_numbers / static_cast<double>(rig.states.size() + rig.inputs.size() + 2);
  return static_cast<std::size_t>(std::max(fewest_samples, std::min(longest_design_seconds / rig.dt, fitting)));
}

void validate(const Rig& rig) {
  validate(rig.address);
  validate_apart_from_address(rig);
  if (rig.spin > 0 && !std::holds_alternative<Plugin>(rig.address)) {
    throw InputError("spin is for a plugin: over the other links the machine sets the pace");
  }
}

void validate_apart_from_address(const Rig& rig) {
  const Model shape = Estimator(rig.states, rig.inputs, rig.dt, rig.fit).shape();
  [[maybe_unused]] const rt::Ticker refuses_a_bad_pace(rt::Seconds(rig.dt), rig.spin);
  checks::names(rig.states, rig.inputs, rig.disturbances);
  checks::sizes(std::ssize(rig.states) + std::ssize(rig.disturbances), std::ssize(rig.inputs), 1);
  validate_limits(rig);
  checks::positive("start_timeout", rig.start_timeout);
  if (rig.timeout && !(*rig.timeout > rig.dt && std::isfinite(*rig.timeout))) {
    throw InputError(fmt::format("timeout is {}, but must be longer than the period of {} s", *rig.timeout, rig.dt));
  }
  validate_rough(rig);
  if (rig.weights) validate(*rig.weights, shape);
  checks::within("decimate", rig.decimate, 1, max_decimation);
  validate(within_limits(rig, rig.design), shape);
  for (std::size_t i = 0; const auto& setpoint : by_state(rig.design.setpoint, shape, "setpoint")) {
    if (setpoint) require_in_envelope(rig, i, *setpoint);
    ++i;
  }
  validate(rig.schedule);
  validate(rt::Dither{.std_dev = rig.relearn_dither}, rig.inputs.size());
  if (rig.reference) validate_reference(*rig.reference, rig);
}

double timeout_of(const Rig& rig) {
  const double least = std::holds_alternative<Command>(rig.address) ? least_command_timeout : least_timeout;
  return rig.timeout.value_or(std::max(timeout_periods * rig.dt, least));
}

std::unique_ptr<Link> open_link(const Rig& rig) {
  validate(rig);
  return open_link(rig.address,
                   {rig.states.size() + rig.disturbances.size(), rig.inputs.size(), rig.dt, timeout_of(rig), rig.spin});
}

DesignOptions within_limits(const Rig& rig, DesignOptions options) {
  tighten(rig, options.input_min, options.input_max, options.safe_input);
  if (rig.rough.has_feedback()) options.rough = rig.rough.for_guard(rig.safe_input);
  options.envelope = rig.envelope;
  return options;
}

rt::ControlLaw within_limits(const Rig& rig, rt::ControlLaw law) {
  tighten(rig, law.input_min, law.input_max, law.safe_input);
  if (!rig.fit.wrap.empty()) law.wrap = checks::wrap_periods(rig.fit.wrap, rig.states);
  return law;
}

}  // namespace dualis::live
