#pragma once

#include <atomic>
#include <optional>
#include <string>

#include "dualis/sim/run.hpp"
#include "tasks/running.hpp"

namespace dualis::tasks {

/// How to run a scenario once.
struct RunRequest {
  std::optional<std::string> controller{};  ///< Its path, or what to call `given`.
  bool learn = false;
  std::optional<std::string> strategy{};
  std::optional<std::int64_t> seed{};
  std::optional<std::int64_t> trial{};
  std::optional<double> rate{};
  bool no_pace = false;
  SessionRequest session{};
  std::optional<std::string> record{};

  std::optional<ControllerFile> given{};  ///< A controller that is in memory.
  bool trace = false;                     ///< These two are as in `sim::RunOptions`.
  const std::atomic<bool>* cancel = nullptr;
};

/// Its options by name.
OptionTable option_table(RunRequest& request);

/// Reads a scenario, and changes it as the request says. Its `files` are all that the run reads.
sim::Scenario scenario_for(const std::string& path, const RunRequest& request);

/// Runs that scenario, whose strategy becomes a PID if one is given. Throws a `Failure` for a controller that is not
/// certified.
live::RunResult run(sim::Scenario& scenario, const RunRequest& request, const Tell& tell);

/// Why a run did not end well, if it did not.
std::optional<Failure> failure_of(const live::RunResult& result);

}  // namespace dualis::tasks
