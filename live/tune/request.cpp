// What a rig asks of a fit and of `tune`.
#include <algorithm>

#include "dualis/live/commission.hpp"
#include "offline/analysis/judged.hpp"
#include "offline/problem/equilibria.hpp"
#include "rt/file/csv_log.hpp"

namespace dualis::live {

LogOptions log_columns(const Rig& rig) {
  const rt::Signals names{.states = rig.states, .inputs = rig.inputs, .disturbances = rig.disturbances};
  return {.states = rig.states,
          .inputs = rig.inputs,
          .time = rt::own_column("time", names),
          .run = rt::own_column("run", names),
          .time_unit = 1,
          .decimate = rig.decimate,
          .disturbances = rig.disturbances};
}

// A rough setpoint need not be an equilibrium, so only as much of it is kept as the inputs can hold.
TuneOptions tune_options(const Rig& rig, const Model& model) {
  TuneOptions options{.weights = rig.weights, .design = within_limits(rig, rig.design)};
  const Rough& rough = rig.rough;
  if (model.knots.empty()) options.design.range.reset();
  const std::optional<StateRange>& range = options.design.range;
  if (!options.design.setpoint.empty() || (rough.setpoint.empty() && !rough.has_feedback())) return options;
  std::vector<std::size_t> preferred;
  for (std::size_t i = 0; i < rig.states.size(); ++i) {
    const bool integrated = std::ranges::count(rig.design.integral, rig.states[i], &StateValue::state) > 0;
    if (rig.design.integral.empty() ? std::ranges::count(rough.pids, i, &Pid::state) > 0 : integrated) {
      preferred.push_back(i);
    }
  }
  const std::vector<double> setpoint = rough_law(rig).setpoint;
  for (const Index held : holdable(supported(model), preferred).states) {
    const auto i = static_cast<std::size_t>(held);
    const bool meant = std::ranges::count(rough.setpoint, rig.states[i], &StateValue::state) > 0 ||
                       std::ranges::count(rough.pids, i, &Pid::state) > 0 ||
                       (rough.gain && !rough.gain->col(held).isZero(0));
    const bool is_ranged = range && range->state == rig.states[i];
    if (meant)
      options.design.setpoint.push_back(
          {rig.states[i], is_ranged ? std::clamp(setpoint[i], range->min, range->max) : setpoint[i]});
  }
  return options;
}

}  // namespace dualis::live
