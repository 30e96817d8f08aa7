#include "sim/episode/setting.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "dualis/live/rig.hpp"
#include "dualis/support/error.hpp"
#include "live/account/start.hpp"
#include "sim/plant/true_loop.hpp"
#include "sim/scenario/changes.hpp"

namespace dualis::sim {
namespace {

// A measurement has settled once it stays within this many deviations of its sensor's noise, as a governor's does.
constexpr double settled_deviations = 4;

Weights weights_of(const Scenario& scenario) {
  const Machine& machine = scenario.machine;
  return scenario.weights.value_or(
      diagonal_weights(std::vector(machine.states.size(), 1.0), std::vector(machine.inputs.size(), 1.0)));
}

std::vector<std::string> departures(const Scenario& scenario, const rt::ControlLaw& law) {
  std::vector<std::string> warnings;
  const rt::ControlLaw wanted = limits_of(scenario);
  for (std::size_t i = 0; i < law.inputs.size(); ++i) {
    if (law.input_min[i] >= wanted.input_min[i] && law.input_max[i] <= wanted.input_max[i]) continue;
    warnings.push_back(fmt::format(
        R"(the controller lets "{}" go from {} to {}, beyond the scenario's {} to {}. Design it with those limits)",
        law.inputs[i], law.input_min[i], law.input_max[i], wanted.input_min[i], wanted.input_max[i]));
  }
  std::ranges::move(live::setpoint_departures(scenario.design.setpoint, law, "scenario"), std::back_inserter(warnings));
  return warnings;
}

}  // namespace

Setting::Setting(const Scenario& given)
    : scenario(given),
      weights(weights_of(given)),
      design(design_options(given)),
      schedule(given.schedule),
      legs(legs_of(given, target_of(given))),
      rough(aimed_at(rough_law(given), legs.front().target)) {
  rough.dt = model_period(given);
  if (given.data.gain) design.rough = live::Rough{.gain = given.data.gain}.for_guard(rough.setpoint_input);
  if (!schedule.relearn_hold && given.data.steps > 0) schedule.relearn_hold = given.data.hold;
}

Setting::Adopted Setting::adopt(ControllerFile& file, bool must_be_proved) {
  const rt::ControlLaw& law = file.controller;
  const Machine& nominal = scenario.machine;
  live::require_fit(file, nominal.states, nominal.inputs, nominal.dt, scenario.decimate);
  live::fit_guard(file, design);
  std::vector<std::string> warnings;
  Certificate certificate = file.model || must_be_proved ? certificate_of(file) : Certificate();
  if (must_be_proved && !certificate.certified()) throw Uncertified(certificate);
  if (certificate.certified()) warnings = live::fit_governor(file, scenario.design, scenario.reference);
  std::ranges::move(departures(scenario, law), std::back_inserter(warnings));
  legs = legs_of(scenario, {as_vector(law.setpoint), as_vector(law.setpoint_input)});
  return {std::move(certificate), std::move(warnings)};
}

Setting Setting::on(const Machine& drawn) const {
  Setting placed = *this;
  placed.machine = &drawn;
  placed.legs = legs_on(drawn, scenario, legs);
  return placed;
}

std::optional<Machine> draw_machine(const Scenario& scenario, const Noise& noise) {
  if (!scenario.draw) return std::nullopt;
  Machine machine = scenario.draw(noise, tolerance_values(scenario, noise));
  const Machine& nominal = scenario.machine;
  if (machine.states != nominal.states || machine.inputs != nominal.inputs || machine.dt != nominal.dt ||
      !machine.make || machine.rest_state.size() != nominal.states.size() ||
      machine.rest_input.size() != nominal.inputs.size()) {
    throw InputError(
        fmt::format("the machine of trial {} must be whole, with the scenario's signals and period", noise.trial));
  }
  return machine;
}

live::TrackingMeter meter_for(const Setting& setting, const rt::ControlLaw& law) {
  const Scenario& scenario = setting.scenario;
  live::TrackingMeter meter(law, scenario.reference, tick_period(scenario, law));
  std::vector<double> noise = setting.machine->sensor_variance;
  for (double& size : noise) size = settled_deviations * std::sqrt(size);
  meter.hold_to(law, scenario.design, noise);
  return meter;
}

}  // namespace dualis::sim
