#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "dualis/rt/dither.hpp"
#include "dualis/rt/ticker.hpp"
#include "dualis/sim/scenario.hpp"
#include "dualis/support/error.hpp"
#include "offline/model/checks.hpp"
#include "offline/problem/request.hpp"
#include "rt/control/checks.hpp"
#include "sim/scenario/course.hpp"

namespace dualis::sim {
namespace {

void validate_machine(const Machine& machine) {
  if (!machine.make) throw InputError("the machine has no way to make a plant");
  rt::check_finite("the machine's rest_state", machine.rest_state, machine.states.size());
  rt::check_finite("the machine's rest_input", machine.rest_input, machine.inputs.size());
  if (!machine.sensor_variance.empty()) {
    rt::check_finite("the machine's sensor_variance", machine.sensor_variance, machine.states.size());
  }
  if (!machine.linear) return;
  validate(*machine.linear);
  if (machine.linear->states != machine.states || machine.linear->inputs != machine.inputs) {
    throw InputError("the machine's linear model must have the machine's names");
  }
}

void validate_data(const Gathering& data, const Machine& machine) {
  constexpr double most_samples = 1e9;
  if (data.runs < 1 || data.steps < 0 ||
      static_cast<double>(data.runs) * static_cast<double>(data.steps) > most_samples) {
    throw InputError(fmt::format("the data has {} runs of {} steps, but may have {:.0f} steps in all", data.runs,
                                 data.steps, most_samples));
  }
  if (data.steps > 0 && data.input_std.empty())
    throw InputError("the data needs an input_std to excite the plant with");
  validate(rt::Dither{.std_dev = data.input_std, .hold = data.hold}, machine.inputs.size());
  if (data.gain)
    checks::shape("gain", *data.gain, std::ssize(machine.inputs), std::ssize(machine.states), "inputs by states");
}

void validate_change(const Event& event, const Machine& machine) {
  if (!event.input_gain.empty()) rt::check_finite("input_gain", event.input_gain, machine.inputs.size());
  checks::within("ramp", event.ramp, 0, checks::max_steps);
  if (event.ramp > 0 && event.load.empty() && event.input_gain.empty() && !event.model) {
    throw InputError("a ramp is for a load, a model or an input_gain. A setpoint follows one as a reference");
  }
  if (!event.model) return;
  if (!machine.parts || !machine.parts->exact) throw InputError("only a plant that is a model can change to another");
  const Model& first = machine.parts->model;
  validate(*event.model);
  if (event.model->states != first.states || event.model->inputs != first.inputs || event.model->dt != first.dt) {
    throw InputError("an event's model must have the states, the inputs and the dt of the plant's");
  }
  if (event.model->lags > first.lags) {
    throw InputError(fmt::format("an event's model has {} lags, but may have no more than the plant's {}",
                                 event.model->lags, first.lags));
  }
}

void validate_study(const Scenario& scenario, const Model& shape) {
  if (!scenario.tolerances.empty() && !scenario.draw) {
    throw InputError("tolerances need a way to draw the machine");
  }
  for (const auto& [name, least, most, whole] : scenario.tolerances) {
    if (std::isfinite(most - least) && least <= most) continue;
    throw InputError(fmt::format(R"(the tolerance "{}" is from {} to {}, which is no range)", name, least, most));
  }
  const Criteria& criteria = scenario.criteria;
  if (criteria.state) by_state({{*criteria.state, 0}}, shape, "state");
  for (const auto& most : {criteria.overshoot, criteria.settling_time, criteria.tracking_error, criteria.saturation}) {
    if (most && !(*most >= 0)) throw InputError(fmt::format("a criterion is {}, but must not be negative", *most));
  }
}

void validate_events(const std::vector<Event>& events, const Machine& machine, const Model& shape) {
  std::int64_t last = 0;
  for (const Event& event : events) {
    if (event.step < last) {
      throw InputError(
          fmt::format("an event's step is {}, but the events must be in order, and one was at {}", event.step, last));
    }
    last = event.step;
    by_state(event.setpoint, shape, "setpoint");
    if (!event.load.empty()) rt::check_finite("load", event.load, shape.inputs.size());
    validate_change(event, machine);
  }
}

void validate_strategies(const std::vector<Strategy>& strategies) {
  if (strategies.empty()) throw InputError("the trials need at least one strategy");
  for (const Strategy& strategy : strategies) {
    if (strategy.name.empty() || !strategy.start) throw InputError("a strategy needs a name and a way to start");
    if (std::ranges::count(strategies, strategy.name, &Strategy::name) > 1) {
      throw InputError(fmt::format("the strategy \"{}\" stands twice", strategy.name));
    }
  }
}

}  // namespace

void validate(const Scenario& scenario) {
  const Machine& machine = scenario.machine;
  const Model shape = Estimator(machine.states, machine.inputs, machine.dt, scenario.fit).shape();
  validate_machine(machine);
  if (!scenario.start.empty()) rt::check_finite("start", scenario.start, machine.states.size());
  if (scenario.weights) validate(*scenario.weights, shape);
  validate_data(scenario.data, machine);
  checks::within("decimate", scenario.decimate, 1, max_decimation);
  if (scenario.decimate > 1 && !machine.dt) throw InputError("decimate needs a plant with a dt");
  validate(scenario.design, shape);
  if (scenario.reference) validate(*scenario.reference, shape.states);
  validate(scenario.schedule);
  validate(rt::Dither{.std_dev = scenario.relearn_dither}, machine.inputs.size());
  validate_events(scenario.events, machine, shape);
  for (const auto& [name, load, levels, dwell] : scenario.disturbances) {
    rt::check_finite("a disturbance's load", load, machine.inputs.size());
    rt::check_finite("a disturbance's levels", levels, std::max<std::size_t>(levels.size(), 1));
    checks::within("a disturbance's dwell", dwell, 1, checks::max_steps);
  }
  validate_study(scenario, shape);
  validate_strategies(scenario.strategies);
  if (scenario.rate_hz && !(*scenario.rate_hz >= 1e-3 && *scenario.rate_hz <= 1e6)) {
    throw InputError(fmt::format("the rate is {} Hz, but must be from 0.001 to 1000000", *scenario.rate_hz));
  }
  [[maybe_unused]] const rt::Ticker refuses_a_bad_share(rt::Seconds(1), scenario.spin);
  rt::Controller rough(rough_law(scenario));
  if (scenario.envelope) rough.set_envelope(*scenario.envelope);
  legs_of(scenario, target_of(scenario));
}

}  // namespace dualis::sim
