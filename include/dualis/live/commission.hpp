#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "dualis/live/contest.hpp"
#include "dualis/live/drive.hpp"
#include "dualis/offline/assessment.hpp"
#include "dualis/offline/tune.hpp"

namespace dualis::live {

/// How to commission a rig. Its own weights, fit and design hold, and `tune` chooses what they leave open.
struct CommissionOptions {
  std::filesystem::path log;  ///< Where to record. It must be a file, since each model is fitted to it.
  double effort = 1;          ///< These two are as in `TuneOptions`.
  bool no_integral = false;
  std::optional<std::int64_t> steps{};  ///< A budget, within which it plans.
  std::uint64_t seed = 0;               ///< Decides the excitation.
  Console console{};                    ///< It is told of each phase, and asked for no setpoint.
  bool no_governor = false;             ///< These three are as in `TuneOptions`.
  std::optional<PidBlock> pid{};
  bool no_derivative = false;
};

/// A stretch of a commissioning.
struct Phase {
  enum class Kind : std::uint8_t { listen, excite, record, trial, fall_back, travel, contest };

  Kind kind = Kind::listen;
  std::int64_t first_step = 0;
  std::string what{};  ///< For people.
};

/// Its name in summaries, such as "fall_back".
const char* name(Phase::Kind kind);

/// A controller, and all that it came from.
struct Tuned {
  LogOptions rows{};  ///< The part of the log that was fitted.
  Model model{};
  Tuning tuning{};
};

/// What a commissioning did.
struct Commissioning {
  /// The last controller that passed its trial on the machine, unless later data contradicts its certificate. If the
  /// steps ran out before any trial, it is the one that the log gives. It is empty after a run that was stopped or that
  /// failed.
  std::optional<Tuned> tuned{};
  std::string shortfall{};  ///< Why it gave up, or stopped improving, while the machine was still running.
  DriveResult drive{};
  std::vector<Phase> phases{};
  std::string log_failure{};  ///< Why the log is not complete and in its place, if it is not.
  Overlay overlay{};          ///< Of the tuned controller's model, if that had a trial.
  /// The last, unless the steps left no time for one. A controller that lost it is only kept if it was asked to be
  /// soft.
  std::optional<Contest> contest{};
};

/// From a rig to a tuned controller: it excites the machine gently, records until a design is certified, tries that
/// controller, and improves it from data gathered under it. docs/tuning.md gives the steps. It runs the machine as
/// `drive` does, and throws `InputError` as that does, and also if the envelope is not finite.
///
///     const auto result = live::commission(live::read_rig("rig.toml"), {.log = "rig.csv"});
Commissioning commission(const Rig& rig, const CommissionOptions& options);
/// The same over a link that is open.
Commissioning commission(const Rig& rig, Link& link, const CommissionOptions& options);

/// The columns of the log that a run of this rig records, and its decimation.
LogOptions log_columns(const Rig& rig);

/// What `commission` asks of `tune`: the rig's design within its limits, by default at the rough controller's setpoint.
/// A model with no knots is tuned for no range.
TuneOptions tune_options(const Rig& rig, const Model& model);

}  // namespace dualis::live
