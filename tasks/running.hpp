#pragma once

#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "dualis/live/run_result.hpp"
#include "dualis/offline/learner.hpp"
#include "dualis/rt/dither.hpp"
#include "dualis/rt/scheduling.hpp"
#include "tasks/outcome.hpp"

// What the tasks that run a loop share.
namespace dualis::tasks {

/// A whole number whose range is left to the library, which has a message with the rule.
inline Option::Count any_count(std::optional<std::int64_t>& field) {
  return {&field, 0, std::numeric_limits<std::int64_t>::max()};
}
/// The same for a number that the library takes as an `int`.
inline Option::Count any_int(std::optional<std::int64_t>& field) {
  return {&field, 0, std::numeric_limits<int>::max()};
}
/// The same for a real number.
inline Option::Number any_number(std::optional<double>& field) {
  constexpr double infinity = std::numeric_limits<double>::infinity();
  return {&field, {-infinity, infinity, "a number"}};
}

/// The option by which a user states that a controller runs at a multiple of the machine's period.
Option decimate_option(std::optional<std::int64_t>& field);

/// What overrides a file's [loop].
struct LoopRequest {
  std::optional<std::int64_t> priority{};
  std::optional<std::int64_t> core{};
  bool lock_memory = false;
  bool hold_dma_latency = false;
  std::optional<double> spin{};

  void apply(rt::SchedulingRequest& scheduling, double& spin_share) const;
};

/// Its options by name.
OptionTable option_table(LoopRequest& request);

/// What the run of a scenario and that of a rig both take.
struct SessionRequest {
  std::optional<std::string> state{};
  std::optional<std::string> reference{};
  std::optional<std::int64_t> steps{};
  std::vector<double> dither{};
  std::optional<std::int64_t> dither_hold{};
  LoopRequest loop{};
  std::optional<std::int64_t> decimate{};

  /// A single size stands for all the inputs.
  [[nodiscard]] rt::Dither dither_for(std::size_t inputs) const;
};

/// Its options by name, with the loop's.
OptionTable option_table(SessionRequest& request);

/// The failure of a run that was to learn, if it never found a controller.
std::optional<Failure> failure_of_learning(const live::RunResult& result);

/// Tells of what a learner found or did. Loads may be many, so only the summary counts them.
void tell_event(const LearnerEvent& event, const Tell& tell);

/// Tells of a redesign that has something to say.
void tell_replan(const Replan& replan, const Tell& tell);

}  // namespace dualis::tasks
