#include "sim/scenario/course.hpp"

#include <algorithm>

#include "dualis/offline/guide.hpp"
#include "dualis/rt/open_loop.hpp"
#include "live/account/start.hpp"
#include "offline/linalg/linalg.hpp"
#include "offline/problem/operating_point.hpp"
#include "offline/problem/request.hpp"
#include "sim/plant/linearise.hpp"

namespace dualis::sim {
namespace {

Vector input_to_hold(const Machine& machine, const Vector& state, const Vector& guess) {
  return machine.linear ? equilibria(*machine.linear, state, guess).input : guess;
}

// The nearest equilibrium with the named values. With no linear model, the other states just stay.
Target moved(const Scenario& scenario, Target target, const std::vector<StateValue>& values) {
  const Machine& machine = scenario.machine;
  if (values.empty()) return target;
  Eigen::ArrayX<Index> named(values.size());
  Vector wanted(values.size());
  for (Index i = 0; const StateValue& value : values) {
    named[i] = std::ranges::find(machine.states, value.state) - machine.states.begin();
    wanted[i++] = value.value;
  }
  if (const auto& model = machine.linear) {
    // This throws unless the plant can be held there. A governor goes as near as the limits allow.
    const rt::ControlLaw limits = governs(scenario.design)
                                      ? rt::open_loop_law({.states = machine.states, .inputs = machine.inputs})
                                      : limits_of(scenario);
    operating_point(*model, by_state(values, *model, "setpoint"), as_vector(limits.input_min),
                    as_vector(limits.input_max));
    const Matrix directions = equilibrium_directions(*model);
    const Vector change = wanted - target.state(named);
    if (directions.cols() > 0) {
      const Vector amounts = linalg::pseudo_inverse(directions(named, Eigen::indexing::all)).lazyProduct(change);
      target.state += directions.lazyProduct(amounts);
    }
  }
  target.state(named) = wanted;
  target.input = input_to_hold(machine, target.state, target.input);
  return target;
}

// States that settle the equilibrium between them, at their values at the operating point. To name more would ask a
// fitted model for an equilibrium that it has only within its uncertainty.
std::vector<StateValue> rest_setpoint(const Machine& machine) {
  std::vector<StateValue> all;
  all.reserve(machine.states.size());
  for (std::size_t i = 0; i < machine.states.size(); ++i) all.push_back({machine.states[i], machine.rest_state[i]});
  if (!machine.linear) return all;
  const Vector noise = machine.linear->noise_covariance.diagonal().cwiseSqrt();
  const Matrix directions = equilibrium_directions(*machine.linear).transpose() * noise.cwiseInverse().asDiagonal();
  if (directions.rows() == 0) return {};
  const Eigen::VectorXi order = linalg::pivoted_qr(directions).columns;
  std::vector<StateValue> chosen;
  chosen.reserve(all.size());
  for (Index i = 0; i < directions.rows(); ++i) chosen.push_back(all[static_cast<std::size_t>(order[i])]);
  return chosen;
}

}  // namespace

Target target_of(const Scenario& scenario) {
  const Machine& machine = scenario.machine;
  return moved(scenario, {as_vector(machine.rest_state), as_vector(machine.rest_input)}, scenario.design.setpoint);
}

std::vector<Leg> legs_of(const Scenario& scenario, const Target& target) {
  const Machine& machine = scenario.machine;
  std::vector<Leg> legs{
      {0, {target.state, input_to_hold(machine, target.state, target.input)}, Vector::Zero(target.input.size())}};
  for (const Event& event : scenario.events) {
    Leg leg = legs.back();
    leg.first_step = event.step;
    leg.moves_setpoint = !event.setpoint.empty();
    leg.target = moved(scenario, {leg.target.state, leg.target.input + leg.load}, event.setpoint);
    if (!event.load.empty()) leg.load = as_vector(event.load);
    leg.target.input -= leg.load;
    legs.push_back(std::move(leg));
  }
  return legs;
}

std::size_t judged_state(const Scenario& scenario) {
  const Machine& machine = scenario.machine;
  const auto index_of = [&](const std::string& name) {
    return static_cast<std::size_t>(std::ranges::find(machine.states, name) - machine.states.begin());
  };
  if (scenario.criteria.state) return index_of(*scenario.criteria.state);
  if (scenario.reference) return index_of(scenario.reference->states.front());
  for (const Event& event : scenario.events) {
    if (!event.setpoint.empty()) return index_of(event.setpoint.front().state);
  }
  if (!scenario.design.setpoint.empty()) return index_of(scenario.design.setpoint.front().state);
  const auto moved = std::ranges::mismatch(scenario.start, machine.rest_state).in1;
  return moved == scenario.start.end() ? 0 : static_cast<std::size_t>(moved - scenario.start.begin());
}

std::optional<double> model_period(const Scenario& scenario) {
  const std::optional<double> dt = scenario.machine.dt;
  return dt ? std::optional(*dt * scenario.decimate) : std::nullopt;
}

double tick_period(const Scenario& scenario, const rt::ControlLaw& law) {
  return scenario.machine.dt.value_or(law.dt.value_or(1));
}

DesignOptions design_options(const Scenario& scenario) {
  const Machine& machine = scenario.machine;
  DesignOptions options = live::following(scenario.design, scenario.reference);
  const rt::ControlLaw limits = limits_of(scenario);
  options.input_min = limits.input_min;
  options.input_max = limits.input_max;
  // With an offset, each redesign would otherwise move to where the data happens to be centred.
  if (options.setpoint.empty() && (scenario.fit.offset || scenario.fit.chooses_lags()))
    options.setpoint = rest_setpoint(machine);
  return options;
}

rt::ControlLaw limits_of(const Scenario& scenario) {
  const Machine& machine = scenario.machine;
  const DesignOptions& given = scenario.design;
  return rt::open_loop_law({.states = machine.states,
                            .inputs = machine.inputs,
                            .dt = machine.dt,
                            .input_min = given.input_min.empty() ? machine.input_min : given.input_min,
                            .input_max = given.input_max.empty() ? machine.input_max : given.input_max,
                            .safe_input = given.safe_input});
}

rt::ControlLaw rough_law(const Scenario& scenario) {
  const Machine& machine = scenario.machine;
  rt::ControlLaw law = limits_of(scenario);
  const Target rest{as_vector(machine.rest_state), as_vector(machine.rest_input)};
  for (const MeasuredLoad& one : scenario.disturbances) law.disturbances.push_back(one.name);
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
