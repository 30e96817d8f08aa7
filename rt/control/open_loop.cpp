#include "dualis/rt/open_loop.hpp"

#include <algorithm>
#include <utility>

#include "rt/control/checks.hpp"
#include "support/numbers.hpp"

namespace dualis::rt {

ControlLaw open_loop_law(OpenLoop machine) {
  const std::size_t ny = machine.states.size();
  const std::size_t nu = machine.inputs.size();
  if (machine.input_min.empty()) machine.input_min.assign(nu, -infinity);
  if (machine.input_max.empty()) machine.input_max.assign(nu, infinity);
  check_length("input_min", machine.input_min, nu);
  check_length("input_max", machine.input_max, nu);
  if (machine.safe_input.empty()) {
    for (std::size_t i = 0; i < nu; ++i) {
      machine.safe_input.push_back(std::min(std::max(0.0, machine.input_min[i]), machine.input_max[i]));
    }
  }

  ControlLaw law;
  law.states = std::move(machine.states);
  law.inputs = std::move(machine.inputs);
  law.dt = machine.dt;
  law.taps = 1;
  law.phi_x.resize(ny * ny);
  for (std::size_t i = 0; i < ny; ++i) law.phi_x[i * ny + i] = 1;
  law.phi_u.resize(nu * ny);
  law.setpoint.resize(ny);
  law.setpoint_input.resize(nu);
  law.input_map.resize(nu * ny);
  law.input_min = std::move(machine.input_min);
  law.input_max = std::move(machine.input_max);
  law.safe_input = std::move(machine.safe_input);
  validate(law);

  law.setpoint_input = machine.input.empty() ? law.safe_input : std::move(machine.input);
  check_finite("input", law.setpoint_input, nu);
  for (std::size_t i = 0; i < nu; ++i) check_within_limits("input", law.setpoint_input[i], law, i);
  return law;
}

}  // namespace dualis::rt
