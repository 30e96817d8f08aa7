#include "dualis/offline/policy.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

namespace dualis {
namespace {

// Sets the horizon and the epochs that remain at `step`, unless its epoch is the last.
void plan_ahead(const Schedule& schedule, std::int64_t step, DesignOptions& options) {
  const auto next = schedule.next_after(step);
  if (!next) return;
  const std::int64_t every = schedule.replan_every.value_or(schedule.horizon.value_or(1));
  const std::int64_t end =
      schedule.horizon > step ? schedule.horizon.value_or(0) : *next + (schedule.epochs - 1) * every;
  if (*next >= end) return;
  options.horizon = end - step;
  options.explore = *next - step;
  options.epochs = static_cast<int>(std::min<std::int64_t>(schedule.epochs, 1 + (end - *next + every - 1) / every));
  // The best margin is the loosest, and nobody looks at the curve.
  if (options.objective == Objective::nominal) options.grid = 1;
}

Policy designing(bool explores) {
  return [explores, warm_start = WarmStart()](const Situation& now) mutable {
    DesignOptions options = now.options;
    options.horizon = options.explore = std::nullopt;
    options.search_explore = false;
    options.warm_start = warm_start;
    // A static gain cannot explore.
    if (explores && options.taps >= now.model.lags) plan_ahead(now.schedule, now.step, options);
    Design result = design(now.model, now.weights, options);
    if (result.status != Status::certified) {
      return Decision{.message = std::move(result.message), .failed = result.status != Status::infeasible};
    }
    warm_start = std::move(result.warm_start);
    return Decision{.controller = std::move(result.controller),
                    .message = fmt::format("{}", fmt::join(result.notes, "; "))};
  };
}

}  // namespace

Policy dual_policy() { return designing(true); }

Policy nominal_policy() { return designing(false); }

}  // namespace dualis
