// The rough controller is a static gain with integrators and derivatives, so it runs, saturates and hands over as any
// other law does.

#include <algorithm>
#include <cmath>

#include "dualis/live/rig.hpp"
#include "dualis/rt/open_loop.hpp"
#include "offline/model/checks.hpp"
#include "offline/problem/request.hpp"

namespace dualis::live {

rt::ControlLaw rough_law(const Rig& rig, std::int64_t decimation, std::size_t lags) {
  const Rough& rough = rig.rough;
  const double dt = rig.dt * static_cast<double>(decimation);
  rt::ControlLaw law =
      rt::open_loop_law({rig.states, rig.inputs, dt, rough.input, rig.input_min, rig.input_max, rig.safe_input});
  const auto setpoint = by_state(rough.setpoint, {.states = rig.states}, "setpoint");
  std::ranges::transform(setpoint, law.setpoint.begin(), [](const auto& value) { return value.value_or(0); });
  law.wrap = checks::wrap_periods(rig.fit.wrap, rig.states);
  law.lags = std::max<std::size_t>(lags, 1);
  for (const Pid& pid : rough.pids) {
    if (pid.kd != 0) law.derivatives.push_back({pid.state, pid.input, pid.kd, pid.filter});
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
  }
  law.phi_x.clear();
  law.phi_u = by_rows(K);
  return law;
}

}  // namespace dualis::live
