#pragma once

#include <cstdint>
#include <optional>

namespace dualis {

/// What a supervised loop does when no controller is certified.
enum class Fallback : std::uint8_t {
  keep,      ///< The running one stays.
  rough,     ///< The rough controller takes over.
  stop,      ///< The safe input does, for good.
  withdraw,  ///< The rough controller does if there is one, and otherwise the safe input.
};

/// When a running loop gets a new design, in steps from its start. With neither `explore` nor `replan_every`, never.
struct Schedule {
  std::optional<std::int64_t> horizon{};       ///< The steps whose cost a dual design minimises.
  std::optional<std::int64_t> explore{};       ///< The step of the first redesign; by default `replan_every`.
  std::optional<std::int64_t> replan_every{};  ///< Steps from each redesign to the next.
  /// The most epochs in one plan. Further ones are merged; with no horizon, this is how far a plan looks ahead.
  int epochs = 10;

  /// Steps in which data fades to 1/e. With neither this nor `auto_memory`, nothing fades.
  std::optional<std::int64_t> memory{};
  bool auto_memory = false;  ///< The memory is twice the length of the first log.
  bool supervise = true;     ///< Put each controller on probation, space the swaps, and skip those that gain nothing.
  Fallback fallback = Fallback::withdraw;  ///< Of a supervised loop.
  bool relearns = false;                   ///< Adapt even with no memory. A learner with a `relearn_dither` does.
  /// Steps that each value of that dither lasts. By default the loop's own hold, or a quarter of the model's lags if
  /// longer.
  std::optional<std::int64_t> relearn_hold{};

  /// Whether the learner may set its data aside when the machine changes, and redesign between the scheduled steps.
  [[nodiscard]] bool adapts() const { return memory || auto_memory || relearns; }

  /// The first step after `step` that has a redesign, if any does.
  [[nodiscard]] std::optional<std::int64_t> next_after(std::int64_t step) const;
};

/// Throws `InputError` unless the counts are positive and the exploration ends within the horizon.
void validate(const Schedule& schedule);

}  // namespace dualis
