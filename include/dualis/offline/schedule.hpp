#pragma once

#include <cstdint>
#include <optional>

namespace dualis {

/// When a running loop gets a new design, in steps from its start. With neither `explore` nor `replan_every`, never.
struct Schedule {
  std::optional<std::int64_t> horizon{};       ///< The steps whose cost a dual design minimises.
  std::optional<std::int64_t> explore{};       ///< The step of the first redesign; by default `replan_every`.
  std::optional<std::int64_t> replan_every{};  ///< Steps from each redesign to the next.
  /// The most epochs in one plan. Further ones are merged; with no horizon, this is how far a plan looks ahead.
  int epochs = 10;

  /// The first step after `step` that has a redesign, if any does.
  [[nodiscard]] std::optional<std::int64_t> next_after(std::int64_t step) const;
};

/// Throws `InputError` unless the counts are positive and the exploration ends within the horizon.
void validate(const Schedule& schedule);

}  // namespace dualis
