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
  law.disturbances = rig.disturbances;
  law.wrap = checks::wrap_periods(rig.fit.wrap, rig.states);
  const std::optional<rt::RoughLaw> feedback = rough.for_guard(rig.safe_input);
  return with_pids(law, feedback ? feedback->terms : std::vector<Pid>(), std::max<std::size_t>(lags, 1));
}

}  // namespace dualis::live
