// The rough controller is a static gain with integrators and derivatives, so it runs, saturates and hands over as any
// other law does.

#include <algorithm>
#include <cmath>

#include "dualis/live/rig.hpp"
#include "dualis/rt/open_loop.hpp"
#include "offline/model/checks.hpp"
#include "offline/problem/request.hpp"

namespace dualis::live {

std::optional<rt::RoughLaw> Rough::for_guard(const std::vector<double>& safe_input) const {
  if (!has_feedback()) return std::nullopt;
  rt::RoughLaw law{input.empty() ? safe_input : input, pids};
  for (Index k = 0; gain && k < gain->size(); ++k) {
    const Index i = k / gain->rows();
    const Index j = k % gain->rows();
    if ((*gain)(j, i) == 0) continue;
    law.terms.push_back(
        {.kp = -(*gain)(j, i), .state = static_cast<std::size_t>(i), .input = static_cast<std::size_t>(j)});
  }
  return law;
}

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
