#include "sim/scenario/course.hpp"

#include <algorithm>
#include <limits>

#include "dualis/rt/open_loop.hpp"
#include "offline/problem/operating_point.hpp"
#include "offline/problem/request.hpp"
#include "sim/plant/linearise.hpp"

namespace dualis::sim {
namespace {

void set_named(Vector& state, const std::vector<StateValue>& values, const Machine& machine) {
  for (const auto& [name, value] : values)
    state[std::ranges::find(machine.states, name) - machine.states.begin()] = value;
}

Vector holding_input(const Machine& machine, const Vector& state, const Vector& guess) {
  return machine.linear ? equilibria(*machine.linear, state, guess).input : guess;
}

}  // namespace

Target target_of(const Scenario& scenario) {
  const Machine& machine = scenario.machine;
  Target target{as_vector(machine.rest_state), as_vector(machine.rest_input)};
  if (scenario.design.setpoint.empty()) return target;
  if (!machine.linear) {
    set_named(target.state, scenario.design.setpoint, machine);
    return target;
  }
  // In deviations from the operating point, so that the states that are not named stay nearest to it.
  Model centred = *machine.linear;
  centred.offset.setZero();
  auto wanted = by_state(scenario.design.setpoint, centred, "setpoint");
  for (std::size_t i = 0; i < wanted.size(); ++i) {
    if (auto& value = wanted[i]) *value -= machine.rest_state[i];
  }
  const Vector unlimited = Vector::Constant(target.input.size(), std::numeric_limits<double>::infinity());
  // Asked in the user's coordinates first, for a refusal that names the nearest equilibrium in them.
  operating_point(*machine.linear, by_state(scenario.design.setpoint, centred, "setpoint"), -unlimited, unlimited);
  const OperatingPoint point = operating_point(centred, wanted, -unlimited, unlimited);
  target.state += point.state;
  target.input += point.input;
  set_named(target.state, scenario.design.setpoint, machine);
  return target;
}

std::vector<Leg> legs_of(const Scenario& scenario, const Target& target) {
  const Machine& machine = scenario.machine;
  std::vector<Leg> legs{
      {0, {target.state, holding_input(machine, target.state, target.input)}, Vector::Zero(target.input.size())}};
  for (const Event& event : scenario.events) {
    Leg leg = legs.back();
    const Vector unloaded = leg.target.input + leg.load;
    leg.first_step = event.step;
    leg.moves_setpoint = !event.setpoint.empty();
    set_named(leg.target.state, event.setpoint, machine);
    if (!event.load.empty()) leg.load = as_vector(event.load);
    leg.target.input = holding_input(machine, leg.target.state, unloaded) - leg.load;
    legs.push_back(std::move(leg));
  }
  return legs;
}

DesignOptions design_options(const Scenario& scenario) {
  const Machine& machine = scenario.machine;
  DesignOptions options = scenario.design;
  if (options.input_min.empty()) options.input_min = machine.input_min;
  if (options.input_max.empty()) options.input_max = machine.input_max;
  // With an offset, each redesign would otherwise move to where the data happens to be centred. The inputs can hold
  // no more states than their number at chosen values.
  if (options.setpoint.empty() && scenario.fit.offset) {
    for (std::size_t i = 0; i < std::min(machine.states.size(), machine.inputs.size()); ++i) {
      options.setpoint.push_back({machine.states[i], machine.rest_state[i]});
    }
  }
  return options;
}

rt::ControlLaw rough_law(const Scenario& scenario) {
  const Machine& machine = scenario.machine;
  DesignOptions options = design_options(scenario);
  rt::ControlLaw law = rt::open_loop_law({.states = machine.states,
                                          .inputs = machine.inputs,
                                          .dt = machine.dt,
                                          .input_min = std::move(options.input_min),
                                          .input_max = std::move(options.input_max),
                                          .safe_input = std::move(options.safe_input)});
  const Target rest{as_vector(machine.rest_state), as_vector(machine.rest_input)};
  if (scenario.data.gain) law.phi_u = by_rows(*scenario.data.gain);
  if (machine.linear) law.input_map = by_rows(equilibria(*machine.linear, rest.state, rest.input).map);
  return aimed_at(std::move(law), rest);
}

rt::ControlLaw aimed_at(rt::ControlLaw law, const Target& target) {
  law.setpoint = by_rows(target.state);
  law.setpoint_input = by_rows(target.input.cwiseMax(as_vector(law.input_min)).cwiseMin(as_vector(law.input_max)));
  return law;
}

}  // namespace dualis::sim
