#include "live/learner/agenda.hpp"

#include <algorithm>
#include <utility>

namespace dualis {
namespace {

constexpr std::int64_t fewest_between_attempts = 20;
// This part of the first log is enough to refine a load, and to believe two designs in a row that gain nothing.
constexpr std::int64_t log_per_second_look = 4;

}  // namespace

std::int64_t model_steps(std::int64_t ticks, std::int64_t decimation) { return (ticks + decimation - 1) / decimation; }

Schedule in_model_steps(Schedule schedule, std::int64_t decimation) {
  for (auto* ticks : {&schedule.horizon, &schedule.explore, &schedule.replan_every, &schedule.memory}) {
    if (*ticks) *ticks = model_steps(**ticks, decimation);
  }
  return schedule;
}

void Agenda::note_load(std::int64_t step) {
  if (relearning_) return;
  extra_ = step;
  refines_load_ = true;
}

void Agenda::note_change(std::int64_t step) {
  extra_ = step;
  relearning_ = true;
  kept_in_a_row_ = 0;
}

// A new load is first known from few samples, so it gets a second look. After a change, each design waits for half as
// much data again.
void Agenda::note_redesign(std::int64_t step, const Attempt& attempt) {
  const auto& [outcome, certified, samples, first_log] = attempt;
  const auto after = [&](std::int64_t more) { return step + decimation_ * std::max(more, fewest_between_attempts); };
  const std::int64_t enough = first_log / log_per_second_look;
  if (scheduled_ <= step) scheduled_ = schedule_.next_after(step);
  if (!relearning_) {
    if (extra_ <= step) extra_ = std::exchange(refines_load_, false) ? std::optional(after(enough)) : std::nullopt;
    return;
  }
  kept_in_a_row_ = outcome == Replan::Outcome::kept ? kept_in_a_row_ + 1 : 0;
  if (certified && (samples >= first_log || (kept_in_a_row_ >= 2 && samples >= enough))) {
    relearning_ = wants_dither_ = false;
    extra_.reset();
    return;
  }
  // Dither costs, and there is no hurry while the running controller is as good as any.
  wants_dither_ = wants_dither_ || kept_in_a_row_ == 0;
  extra_ = after(samples < first_log ? std::min(samples / 2, first_log - samples) : first_log / 2);
}

bool Agenda::due(std::int64_t step) const { return (scheduled_ && *scheduled_ <= step) || (extra_ && *extra_ <= step); }

std::int64_t Agenda::next_after(std::int64_t step, std::int64_t latest) const {
  for (const auto& planned : {scheduled_, extra_}) {
    if (planned && *planned > step) latest = std::min(latest, *planned);
  }
  return latest;
}

}  // namespace dualis
