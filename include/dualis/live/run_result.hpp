#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "dualis/offline/certificate.hpp"
#include "dualis/offline/option.hpp"
#include "dualis/rt/loop.hpp"

// What the run of a rig, or of a scenario, did.
namespace dualis::live {

/// The time that one controller was in charge.
struct Tenure {
  std::int64_t first_step = 0;
  std::int64_t steps = 0;
  double total_cost = 0;
  std::int64_t samples = 0;                  ///< That it was designed from; 0 if it was not designed.
  std::optional<Certificate> certificate{};  ///< On the model that it was designed for.
  std::optional<double> true_cost{};         ///< Expected per step on the machine's linear model; infinite if unstable.
};

/// The signals of a run in bounded memory: the extremes of each over stretches of equal length.
struct Trace {
  std::int64_t stride = 1;  ///< Steps in a stretch.
  Matrix low{};             ///< The states, the inputs and then the setpoints in rows, and a stretch to a column.
  Matrix high{};
};

/// How the measurement of one state followed its target.
struct Tracking {
  std::string state;
  double rms_error = 0;
  double max_error = 0;
  /// Of the largest change after which the target stood, as a share of it. Empty if there was none.
  std::optional<double> overshoot{};
  /// Seconds from the start of that change until it stayed within 2% of it, or the noise. Empty if it never did.
  std::optional<double> settling_time{};
};

/// What the guard found, and when.
struct RaisedAlarm {
  std::int64_t step = 0;
  rt::Alarm::Kind kind = rt::Alarm::Kind::none;
  std::string signal{};   ///< Its name.
  std::string message{};  ///< For people.

  [[nodiscard]] std::string text() const { return "at step " + std::to_string(step) + ", " + message; }
};

/// What a run did.
struct RunResult {
  /// Tenures beyond this many are not listed, so that an endless run takes constant memory.
  static constexpr std::size_t max_tenures = 1000;
  static constexpr std::size_t max_alarms = 1000;  ///< Likewise, but the last is always listed.

  rt::Ending ending = rt::Ending::finished;
  bool diverged = false;               ///< The plant left its envelope or blew up, which ended the run.
  bool undesigned = false;             ///< The strategy never found a controller, so the rough one ran throughout.
  std::optional<double> rate_hz;       ///< Empty in lock step, where all latencies are zero.
  rt::LoopStatistics statistics;       ///< Its swaps do not count the first controller.
  double total_cost = 0;               ///< Over all steps.
  std::vector<Tenure> tenures;         ///< In order.
  std::int64_t infeasible = 0;         ///< Redesigns for which the data gave no controller.
  std::int64_t failed = 0;             ///< Redesigns in which a solver failed.
  std::int64_t uncertified = 0;        ///< Controllers of a baseline strategy that were deployed without a certificate.
  std::int64_t lost = 0;               ///< Samples that the learner's or the recorder's queue had no room for.
  std::int64_t refused_setpoints = 0;  ///< Events whose setpoint the inputs cannot hold.
  std::vector<std::string> warnings;   ///< Where a given controller departs from the scenario.
  Trace trace;
  std::vector<rt::Histogram::Bucket> wake_times, act_times, step_times;
  /// The sum of the proved risks of the designed controllers that ran, which bounds the chance that any was unstable.
  /// Empty if there were none.
  std::optional<double> risk{};

  std::vector<Tracking> tracking{};    ///< Of each state that had a reference, a governor or a new setpoint.
  std::int64_t beyond_limits = 0;      ///< Steps on which a measurement or an input's rate broke a governor's limit.
  std::int64_t limited = 0;            ///< Steps on which the target could not be held within the limits.
  std::vector<StateValue> reserves{};  ///< That the last controller's governor kept from each signal's limits.

  std::int64_t changes = 0;    ///< Times that the learner found new dynamics,
  std::int64_t loads = 0;      ///< and a new steady load.
  std::int64_t rollbacks = 0;  ///< Controllers that the supervisor withdrew, for the last good one or the fallback.
  /// Why the supervisor ended the run, if its fallback was to stop.
  std::optional<std::string> stop_reason{};

  std::vector<RaisedAlarm> alarms{};  ///< In order. With the ending `no_response` or `oscillation`, the last says why.
  std::int64_t alarm_count = 0;
  std::int64_t overloads = 0;  ///< As the controller counts them.

  /// Takes the counts and the timings of the loop that ran.
  void take_timings(const rt::Loop& loop) {
    statistics = loop.statistics();
    wake_times = loop.wake_times().filled();
    act_times = loop.act_times().filled();
    step_times = loop.step_times().filled();
  }

  /// For people: why the guard ended the run. Empty if it did not.
  [[nodiscard]] std::string guard_failure() const {
    const bool latched = ending == rt::Ending::no_response || ending == rt::Ending::oscillation;
    return latched && !alarms.empty() ? alarms.back().text() : "";
  }

  /// The mean cost of a step.
  [[nodiscard]] double cost() const {
    return statistics.steps > 0 ? total_cost / static_cast<double>(statistics.steps) : 0;
  }
};

}  // namespace dualis::live
