#include "live/account/start.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "dualis/offline/log.hpp"
#include "rt/control/checks.hpp"

namespace dualis::live {

std::int64_t decimation_of(const rt::ControlLaw& law, std::optional<double> dt) {
  if (!law.dt || !dt) return 1;
  const double factor = std::round(*law.dt / *dt);
  const bool whole = factor > 1 && factor <= max_decimation && rt::same_period(*law.dt, factor * *dt);
  return whole ? static_cast<std::int64_t>(factor) : 1;
}

void follow_plan(const ControllerFile& file, Schedule& schedule) {
  if (schedule.next_after(0) || !file.plan) return;
  const std::vector<std::int64_t>& epochs = file.plan->steps;
  schedule.explore = file.plan->explore_steps;
  schedule.horizon =
      std::max(std::accumulate(epochs.begin(), epochs.end(), std::int64_t{0}), file.plan->explore_steps + 1);
  if (epochs.size() > 2) schedule.replan_every = epochs.back();
}

std::vector<std::string> setpoint_departures(const std::vector<StateValue>& asked, const rt::ControlLaw& law,
                                             const char* source) {
  constexpr double typing_tolerance = 1e-6;
  std::vector<std::string> warnings;
  for (const auto& [state, value] : asked) {
    const double own =
        law.setpoint[static_cast<std::size_t>(std::ranges::find(law.states, state) - law.states.begin())];
    if (std::abs(own - value) <= typing_tolerance * std::abs(value)) continue;
    warnings.push_back(
        fmt::format(R"(the controller holds "{}" at {}, and not at the {}'s {})", state, own, source, value));
  }
  return warnings;
}

}  // namespace dualis::live
