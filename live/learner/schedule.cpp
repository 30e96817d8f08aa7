#include "dualis/offline/schedule.hpp"

#include <fmt/format.h>

#include "dualis/offline/design.hpp"
#include "dualis/support/error.hpp"
#include "offline/model/checks.hpp"

namespace dualis {

std::optional<std::int64_t> Schedule::next_after(std::int64_t step) const {
  const auto first = explore ? explore : replan_every;
  if (first && step < *first) return first;
  if (!first || !replan_every) return std::nullopt;
  return step + *replan_every - (step - *first) % *replan_every;
}

void validate(const Schedule& schedule) {
  checks::within("horizon", schedule.horizon.value_or(1), 1, checks::max_steps);
  checks::within("explore", schedule.explore.value_or(1), 1, checks::max_steps);
  checks::within("replan_every", schedule.replan_every.value_or(1), 1, checks::max_steps);
  checks::within("epochs", schedule.epochs, 2, max_epochs);
  checks::within("memory", schedule.memory.value_or(1), 1, checks::max_steps);
  checks::within("relearn_hold", schedule.relearn_hold.value_or(1), 1, checks::max_steps);
  if ((schedule.fallback == Fallback::rough || schedule.fallback == Fallback::stop) && !schedule.supervise) {
    throw InputError("a fallback needs supervise = true");
  }
  if (!schedule.explore) return;
  if (!schedule.horizon && !schedule.replan_every) {
    throw InputError("explore needs a horizon or replan_every, to say how long its data will be of use");
  }
  if (schedule.horizon && *schedule.explore >= *schedule.horizon) {
    throw InputError(
        fmt::format("explore is {}, but must be less than the horizon of {}", *schedule.explore, *schedule.horizon));
  }
}

}  // namespace dualis
