#pragma once

#include <string>
#include <vector>

#include "dualis/live/commission.hpp"
#include "dualis/offline/report.hpp"
#include "report/summary.hpp"

namespace dualis::live {

/// Of a run.
Summary summarise(const RunResult& result);
/// The same, with how it ended and what the link dropped.
Summary summarise(const DriveResult& result);

/// What went wrong in a run without ending it.
std::vector<std::string> run_warnings(const RunResult& result);
std::vector<std::string> run_warnings(const DriveResult& result);

/// A self-contained HTML page with the run's figures, its trajectories with the swaps marked, and its latencies.
std::string run_report(const Rig& rig, const DriveResult& result);

/// A controller to compare, on the fitted model.
struct Rival {
  const char* name;
  rt::ControlLaw law;
  Performance loop;
  Recovery recovers;
};

/// The tuned controller, then any best PID, and then the rough one if that has any feedback.
std::vector<Rival> rivals_of(const Tuned& tuned, const Tuning* pid, const Rig* rig);

/// All that is told of a tuning.
struct TuningAccount {
  const Tuned& tuned;
  const Review& review;
  const std::vector<Rival>& rivals;
  std::vector<std::string> commands{};  ///< Those that repeat it.
  /// If it came from a machine, both of these.
  const Rig* rig = nullptr;
  const Commissioning* commissioning = nullptr;
  const Overlay* overlay = nullptr;
  const Tuning* rival_pid = nullptr;

  /// Null if there was none.
  [[nodiscard]] const Contest* contest() const {
    return commissioning != nullptr && commissioning->contest ? &*commissioning->contest : nullptr;
  }
  /// The PID that was tuned, or else the best one beside the controller, if there is either.
  [[nodiscard]] const std::optional<TunedPid>& pid() const {
    return (rival_pid != nullptr ? *rival_pid : tuned.tuning).pid;
  }
};

/// A design's summary, with the flags that repeat it, and the rig's rough controller beside it.
Summary summarise(const TuningAccount& account);
/// Of a commissioning that gave no controller.
Summary summarise(const Commissioning& commissioning, const Rig& rig);

/// Where the tuned controller is worse than the rough one: in a contest, or else on the fitted model.
std::vector<std::string> tuning_warnings(const TuningAccount& account);

/// A design's page, with the same and with the record of the commissioning.
std::string tuning_report(const TuningAccount& account, const std::vector<ReportSource>& sources);

}  // namespace dualis::live
