#pragma once

#include <atomic>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "dualis/live/rig.hpp"
#include "dualis/live/run_result.hpp"
#include "dualis/offline/learner.hpp"

namespace dualis::live {

/// A machine as it runs.
struct Snapshot {
  std::int64_t steps = 0;
  std::vector<double> measurement{};
  std::vector<double> input{};
  std::vector<double> setpoint{};
  std::int64_t missed = 0;
  std::int64_t saturated = 0;
  std::int64_t swaps = 0;
  LinkCounts link{};
};

/// Whoever watches a run. Each callable may be left out. They are called one at a time, and never from the loop's
/// thread while that runs. If one throws, the run ends.
struct Console {
  std::function<void(const std::string&)> on_notice{};   ///< What dualis is doing, or has refused.
  std::function<void(const std::string&)> on_message{};  ///< The machine's messages, without control characters.
  std::function<void(const Snapshot&)> on_status{};      ///< About ten times a second, from the first tick on.
  /// Asked as often by `drive`. The states that it does not name keep their setpoints.
  std::function<std::vector<StateValue>()> next_setpoint{};
  const std::atomic<bool>* stop = nullptr;  ///< Any thread may set it to end the run.
};

/// How to drive a rig.
struct DriveOptions {
  std::optional<ControllerFile> controller{};  ///< Run this one, in place of the rough one.
  bool learn = false;                          ///< Redesign on the rig's schedule, from that controller's model if any.
  std::optional<std::int64_t> steps{};         ///< By default the horizon; with neither, until it is stopped.
  rt::Dither dither{};                         ///< Added throughout.
  std::optional<std::filesystem::path> record{};   ///< Where to write the log.
  std::function<void(const Replan&)> on_replan{};  ///< Told of each redesign, as a console's callables are.
  Console console{};
  std::function<void(const LearnerEvent&)> on_event{};  ///< Told of changes and rollbacks in the same way.
  /// Learn, and keep the learner's state in this file. If it exists, its data is the first. So is its controller,
  /// unless `controller` is another than the one that it was learnt from.
  std::optional<std::filesystem::path> state{};
};

/// What the run of a rig did.
struct DriveResult {
  RunResult run{};        ///< As for a scenario, but that no true cost is known. Every ending sent the safe input.
  std::string failure{};  ///< For people: what went wrong. Empty if it finished, was stopped or had a signal.
  LinkCounts link{};
  /// Periods in which the machine said that it applied something else than it was sent, by over 1% of the range.
  std::int64_t altered = 0;
};

/// Runs a machine in the calling thread, and ends with its safe input and a whole log, whatever happens. No tick
/// allocates or locks. Throws `InputError`, before the link is opened, for a wrong rig and for a controller that does
/// not fit it or is not certified.
///
///     const auto result = live::drive(live::read_rig("rig.toml"), {.dither = {{2.0}}, .record = "log.csv"});
DriveResult drive(const Rig& rig, const DriveOptions& options = {});
/// The same over a link that is open, which may be of your own kind. The rig's address is not used.
DriveResult drive(const Rig& rig, Link& link, const DriveOptions& options = {});

}  // namespace dualis::live
