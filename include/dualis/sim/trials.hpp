#pragma once

#include <atomic>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "dualis/sim/cluster.hpp"
#include "dualis/sim/scenario.hpp"

namespace dualis::sim {

inline constexpr std::int64_t max_trials = 10'000'000;  ///< Of one study.

/// How to run a study. Its result depends on the scenario, `trials` and `seed` alone.
struct TrialOptions {
  std::int64_t trials = 1000;
  std::uint64_t seed = 0;
  int threads = 0;                             ///< At most, in each process; 0 for one to a core.
  std::optional<std::filesystem::path> csv{};  ///< Gets each trial's results as they come.
  bool resume = false;                         ///< Take the trials that `csv` already holds. Otherwise it must be new.
  Cluster* cluster = nullptr;                  ///< Every rank must make the same call.
  const std::atomic<bool>* cancel = nullptr;   ///< Any thread, or a signal handler, may set it to stop the study.
  std::function<void(std::int64_t done)> progress{};  ///< Called in the caller's thread, on rank 0.
};

/// One cost of one strategy, over all trials. A standard error is NaN if there was only one.
struct CostSummary {
  double mean = 0;
  double mean_stderr = 0;
  double median = 0;
  double p90 = 0;
  double p99 = 0;
  double max = 0;
  double ratio = 1;         ///< The mean over the first strategy's mean.
  double ratio_stderr = 0;  ///< From the differences within each trial, since the two shared its data and noise.
};

/// Trials in which something went wrong at least once. All of them are in the costs too.
struct Mishaps {
  std::int64_t unstable = 0;     ///< The strategy deployed a controller that is unstable on the true plant.
  std::int64_t infeasible = 0;   ///< A design found no controller, so the one before ran on.
  std::int64_t failed = 0;       ///< A solver or the strategy's code failed, or a controller refused a setpoint.
  std::int64_t uncertified = 0;  ///< A deployed controller did not pass the certificate on the data at hand.
  std::int64_t diverged = 0;     ///< The plant blew up or left its envelope. Later steps cost what the last one did.
};

/// What one strategy did.
struct StrategyResult {
  std::string name;
  CostSummary explore;  ///< Until the first redesign.
  CostSummary exploit;  ///< From then to the horizon.
  CostSummary total;
  Mishaps mishaps;
  std::vector<double> totals;         ///< Of each trial.
  std::vector<double> regret;         ///< At each checkpoint, the mean of the cost so far less the reference's.
  std::vector<double> regret_stderr;  ///< Likewise.
  std::int64_t designs = 0;           ///< Controllers that it deployed, over all trials.
  /// Those that are unstable on the true plant; or where that has no linear model, under which it diverged.
  std::int64_t unstable_designs = 0;
};

/// What a study found.
struct Study {
  std::int64_t trials = 0;   ///< Fewer than were asked for if it was cancelled, and 0 on ranks other than the first.
  std::int64_t resumed = 0;  ///< Those that came from the CSV file.
  std::uint64_t seed = 0;
  std::int64_t explore_steps = 0;
  std::vector<std::int64_t> checkpoints;  ///< Steps, up to the horizon.
  std::string reference;                  ///< Of the regret: "oracle", or without a linear model the first strategy.
  std::vector<StrategyResult> strategies;
  std::int64_t uncounted = 0;  ///< Resumed trials whose file did not record their designs, which the counts leave out.
};

/// Runs each of the scenario's strategies on the same data and noise, trial after trial. Throws `InputError`, before
/// any work, for a wrong scenario or a CSV file of another study.
Study run_trials(const Scenario& scenario, const TrialOptions& options = {});

/// A self-contained HTML page with the relative costs, the regret over time, the costs' distributions and the mishaps.
std::string trials_report(const Study& study);

}  // namespace dualis::sim
