#pragma once

#include <atomic>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "dualis/live/run_result.hpp"
#include "dualis/offline/learner.hpp"
#include "dualis/rt/loop.hpp"
#include "dualis/sim/scenario.hpp"

namespace dualis::sim {

/// How to run a scenario once.
struct RunOptions {
  std::uint64_t seed = 0;                      ///< With `trial`, it decides the data and the noise.
  std::uint64_t trial = 0;                     ///< In lock step, the run repeats this trial of a study with that seed.
  std::optional<std::int64_t> steps{};         ///< By default the horizon; with neither, until a signal.
  bool paced = true;                           ///< Otherwise in lock step, with swaps exactly on schedule.
  std::optional<ControllerFile> controller{};  ///< Run this one, in place of the scenario's data and first design.
  bool learn = false;                          ///< Go on learning from that controller's model.
  rt::Dither dither{};                         ///< Added throughout. Its seed follows `seed`.
  std::optional<std::filesystem::path> record{};        ///< Where to write the log.
  bool trace = false;                                   ///< Keep the trajectories, for `run_report`.
  std::function<void(const Replan&)> on_replan{};       ///< Told of each redesign, in the learner's thread if paced.
  std::function<void(const LearnerEvent&)> on_event{};  ///< Told of changes and rollbacks in the same way.
  /// Learn, and keep the learner's state in this file. If it exists, its data and its controller are the first.
  std::optional<std::filesystem::path> state{};
  /// With this the run installs no signal handler, and ends as stopped once any thread sets it.
  const std::atomic<bool>* cancel = nullptr;
};

/// Runs the scenario's machine in the fixed-rate loop, in the calling thread. A signal ends the run early.
/// Throws `InputError` for a wrong scenario, and for a given controller that does not fit it or is not certified.
live::RunResult run(const Scenario& scenario, const RunOptions& options = {});

/// A self-contained HTML page with the run's figures, its trajectories with the swaps marked, and its latencies.
std::string run_report(const Scenario& scenario, const live::RunResult& result);

}  // namespace dualis::sim
