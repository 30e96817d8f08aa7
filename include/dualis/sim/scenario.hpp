#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "dualis/offline/fit.hpp"
#include "dualis/offline/reference.hpp"
#include "dualis/offline/schedule.hpp"
#include "dualis/rt/controller.hpp"
#include "dualis/rt/scheduling.hpp"
#include "dualis/sim/plant.hpp"
#include "dualis/sim/strategy.hpp"

namespace dualis::sim {

/// How the first data is gathered. Each run starts at the machine's operating point.
struct Gathering {
  std::int64_t runs = 1;
  std::int64_t steps = 0;           ///< Transitions in each run; 0 for no data.
  std::vector<double> input_std{};  ///< Of the Gaussian excitation of each input.
  std::int64_t hold = 1;            ///< Steps that each value of the excitation lasts.
  /// The rough controller u = u* + gain (y - y*) about the operating point, for a machine that is unstable.
  std::optional<Matrix> gain{};
};

/// A change in mid-run.
struct Event {
  std::int64_t step = 0;
  std::vector<StateValue> setpoint{};  ///< The states that it does not name keep their setpoints.
  std::vector<double> load{};          ///< From now on this is added to the inputs, unknown to the controller.
  /// From now on the plant is this one. It needs a plant that is a model, with the same names and no fewer lags.
  std::optional<Model> model{};
  std::vector<double> input_gain{};  ///< From now on each input, with its load, has this many times its first effect.
  std::int64_t ramp = 0;             ///< Steps over which the load, the model and the gain go to their new values.
};

/// A load that the machine reports, and that takes one of its levels at random now and then.
struct MeasuredLoad {
  std::string name;
  std::vector<double> load{};    ///< What a unit of it adds to each input.
  std::vector<double> levels{};  ///< It starts at the first.
  std::int64_t dwell = 1;        ///< The mean steps between two draws.
};

/// A parameter that each trial draws, evenly from a range.
struct Tolerance {
  std::string name;
  double least = 0;
  double most = 0;
  bool whole = false;  ///< It is a whole number.
};

/// What a trial must meet to pass, besides being stable and keeping within its limits. Each is the most allowed.
struct Criteria {
  /// Whose response counts. By default the first that a reference, an event, the setpoint or the start moves.
  std::optional<std::string> state{};
  std::optional<double> overshoot{};       ///< As a share of the step.
  std::optional<double> settling_time{};   ///< In seconds.
  std::optional<double> tracking_error{};  ///< Its rms.
  std::optional<double> saturation{};      ///< As a share of the steps.
};

/// A simulated experiment: a machine, its cost, its first data, and how to learn from it.
struct Scenario {
  Machine machine{};
  std::vector<double> start{};             ///< The state at the loop's first step; by default the operating point.
  std::optional<rt::Envelope> envelope{};  ///< A run ends, as diverged, once a measurement is outside.
  std::optional<Weights> weights{};        ///< Only a run of a given controller can do without.
  Gathering data{};
  FitOptions fit{};
  DesignOptions design{};  ///< Its limits are by default the machine's.
  Schedule schedule{};
  std::vector<Event> events{};  ///< In order of their steps.

  Strategy strategy = builtin_strategy("dual");  ///< Of a run.
  std::optional<double> rate_hz{};               ///< Of a paced run; by default the machine's own.
  rt::SchedulingRequest scheduling{};            ///< Of a paced run.
  /// Of trials. The others are compared with the first.
  std::vector<Strategy> strategies{builtin_strategy("nominal"), builtin_strategy("dual")};

  std::vector<std::filesystem::path> files{};  ///< That it was read from.
  /// A digest of their contents. Trials resume only from results with the same one, so change it with the scenario.
  std::uint64_t fingerprint = 0;

  /// Models and their controllers have this many times the machine's period. Steps are still the machine's.
  int decimate = 1;
  double spin = 0;  ///< Of a paced run: the largest share of each period that the loop may spend awake, waiting.
  std::optional<Reference> reference{};  ///< Targets to follow, in place of those states' setpoints.

  std::vector<Tolerance> tolerances{};
  /// Makes the machine of one trial, from its random numbers and its value of each tolerance. It has the names of
  /// `machine`, which stays what the strategies and the rough controller know. Any thread may call.
  std::function<Machine(const Noise& noise, std::span<const double> values)> draw{};
  Criteria criteria{};
  /// What `fingerprint` was without the files that an MJCF file includes. Results that carry it resume too.
  std::optional<std::uint64_t> former_fingerprint{};
  std::vector<double> relearn_dither{};  ///< As the learner's option.
  std::vector<MeasuredLoad> disturbances{};
};

/// Reads a scenario file, which may name `own` strategies besides the built-in ones. Throws `InputError` with the line.
Scenario read_scenario(const std::filesystem::path& path, const std::vector<Strategy>& own = {});

/// One trial's value of each tolerance.
std::vector<double> tolerance_values(const Scenario& scenario, const Noise& noise);

/// A controller's file, or one that holds {"pid": {...}}, as a strategy that is named by the file's stem and never
/// learns. A PID holds the scenario's setpoint within its limits. Throws `InputError`.
Strategy read_fixed_strategy(const std::filesystem::path& path, const Scenario& scenario);

/// Throws `InputError` unless the parts of a scenario are each valid and fit its machine.
void validate(const Scenario& scenario);

}  // namespace dualis::sim
