// The rough controller is a static gain on the lagged state, so it runs, saturates and hands over as any other law
// does. With the pole a = filter / (filter + dt), the filtered derivative is the sum of (1 - a) aᵏ (y(t-k) - y(t-k-1))
// / dt. The sum ends once aᵏ is negligible, and its last term takes the weight of the rest.
#include <algorithm>
#include <cmath>

#include "dualis/live/rig.hpp"
#include "dualis/rt/open_loop.hpp"
#include "offline/problem/request.hpp"

namespace dualis::live {
namespace {

// Far below the resolution of any actuator.
constexpr double negligible_weight = 1e-6;

std::vector<double> difference_weights(const Pid& pid, double dt) {
  if (pid.kd == 0) return {};
  const double pole = pid.filter / (pid.filter + dt);
  std::vector<double> weights;
  double rest = 1;
  while (rest * pole > negligible_weight) {
    weights.push_back(rest * (1 - pole));
    rest *= pole;
  }
  weights.push_back(rest);
  return weights;
}

}  // namespace

rt::ControlLaw rough_law(const Rig& rig, std::int64_t decimation, std::size_t lags) {
  const Rough& rough = rig.rough;
  const double dt = rig.dt * static_cast<double>(decimation);
  rt::ControlLaw law =
      rt::open_loop_law({rig.states, rig.inputs, dt, rough.input, rig.input_min, rig.input_max, rig.safe_input});
  const auto setpoint = by_state(rough.setpoint, {.states = rig.states}, "setpoint");
  std::ranges::transform(setpoint, law.setpoint.begin(), [](const auto& value) { return value.value_or(0); });
  law.lags = std::max<std::size_t>(lags, 1);
  for (const Pid& pid : rough.pids) {
    law.lags = std::max(law.lags, difference_weights(pid, dt).size() + 1);
    if (pid.ki != 0 && std::ranges::count(law.integrators, pid.state) == 0) law.integrators.push_back(pid.state);
  }
  std::ranges::sort(law.integrators);

  const rt::Layout layout = law.layout();
  Matrix K = Matrix::Zero(std::ssize(rig.inputs), static_cast<Index>(layout.states()));
  if (rough.gain) K.leftCols(rough.gain->cols()) = *rough.gain;
  for (const Pid& pid : rough.pids) {
    const auto on = [&](std::size_t entry) -> double& {
      return K(static_cast<Index>(pid.input), static_cast<Index>(entry));
    };
    on(layout.measurement(0, pid.state)) -= pid.kp;
    for (std::size_t q = 0; q < law.integrators.size(); ++q) {
      if (law.integrators[q] == pid.state) on(layout.integrator(q)) -= pid.ki;
    }
    for (std::size_t lag = 0; const double weight : difference_weights(pid, dt)) {
      on(layout.measurement(lag, pid.state)) -= pid.kd * weight / dt;
      on(layout.measurement(++lag, pid.state)) += pid.kd * weight / dt;
    }
  }
  law.phi_x.clear();
  law.phi_u = by_rows(K);
  return law;
}

}  // namespace dualis::live
