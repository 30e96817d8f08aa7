#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <limits>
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
  bool fans = false;  ///< Play some trials again at the end, for each strategy's `fan`, if the study is `judged`.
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
  std::int64_t alarmed = 0;      ///< The guard raised an alarm. If it latched, later steps cost the same way.
};

/// How one figure varies over the trials that have it. NaN if none has.
struct Spread {
  double median = std::numeric_limits<double>::quiet_NaN();
  double p90 = median;
  double max = median;
};

/// How the failures depend on one tolerance.
struct Cause {
  std::string name;
  /// The share of the variance of passing that it explains, by the fifths of its range.
  double explained = 0;
  std::array<double, 5> failing{};  ///< The share that fails in each fifth. NaN where no trial fell.
};

/// The judged state over time, in the first trials.
struct Fan {
  std::int64_t trials = 0;
  std::vector<double> steps{};
  std::vector<double> target{};
  std::array<std::vector<double>, 5> quantiles{};  ///< The least, 10%, the median, 90% and the most.
  std::vector<double> worst{};                     ///< In the worst trial of all.
};

/// How a strategy's trials met the criteria.
struct Acceptance {
  std::int64_t trials = 0;  ///< That have these figures. Results of version 1 do not.
  std::int64_t passed = 0;
  double low = 0;  ///< Wilson's 95% interval for the share that passes.
  double high = 1;
  Spread overshoot{};
  Spread settling_time{};  ///< Infinite in a trial that never settled.
  Spread tracking_error{};
  Spread saturation{};
  std::int64_t broke_limits = 0;  ///< Trials with a step beyond a limit on a state or a rate.
  std::int64_t worst_trial = 0;   ///< The dearest of those that failed, or else of all.
  std::vector<Cause> causes{};    ///< The one that explains most comes first.
  Fan fan{};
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
  Acceptance acceptance{};
  std::int64_t alarms = 0;  ///< That the guard raised, over all trials.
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
  /// It has fixed controllers, drawn plants, changes or criteria, so its summary and report say which trials passed.
  bool judged = false;
  std::string state{};  ///< Whose response was measured.
  std::optional<double> dt{};
  Criteria criteria{};
  std::vector<Tolerance> tolerances{};
  std::vector<std::string> warnings{};  ///< Of the given controllers, and the first few of the simulator.
};

/// Runs each of the scenario's strategies on the same data and noise, trial after trial. Throws `InputError`, before
/// any work, for a wrong scenario or a CSV file of another study.
Study run_trials(const Scenario& scenario, const TrialOptions& options = {});

/// A self-contained HTML page with the relative costs, the regret over time, the costs' distributions and the mishaps.
std::string trials_report(const Study& study);

}  // namespace dualis::sim
