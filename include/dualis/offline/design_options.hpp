#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "dualis/offline/design_limits.hpp"
#include "dualis/offline/model.hpp"
#include "dualis/offline/option.hpp"
#include "dualis/rt/controller.hpp"

namespace dualis {

/// Who solves the convex programs.
enum class Solver {
  automatic,  ///< The native solver, and CSDP wherever it does not converge.
  native,     ///< Cutting planes.
  csdp,       ///< An interior-point method, in worker processes.
};

/// What the response does after the last tap.
enum class TailMode {
  automatic,  ///< It decays as the loop of a static gain does, unless ending there is cheaper.
  none,       ///< It is zero: the paper's program.
};

/// What a design minimises.
enum class Objective {
  nominal,     ///< The cost J on the model.
  guaranteed,  ///< The bound J / (1 - gain)² that holds for every plant in the region.
};

/// What a design holds its controller to.
enum class DesignKind {
  by_risk,  ///< The posterior probability of an unstable loop.
  by_gain,  ///< The gain that the model's error sees, as in the paper. Any risk is proved beside that.
};

/// What one design leaves for the next, similar one. Opaque, cheap to copy, and safe with any model.
using WarmStart = std::shared_ptr<const struct Cuts>;

/// How to design. By default a fitted model gets a risk of 0.01 and a peak sensitivity of 2, and an exact one LQR.
struct DesignOptions {
  int taps = 12;
  TailMode tail = TailMode::automatic;
  std::optional<double> gain_limit{};  ///< Between 0 and 1. To give one names a design by the gain.
  Objective objective = Objective::nominal;

  /// Steps to plan over. With them the design is dual: it weighs what its data will save later controllers.
  std::optional<std::int64_t> horizon{};
  /// Steps until the first redesign. The other epochs share the rest; without it, all are equal.
  std::optional<std::int64_t> explore{};
  bool search_explore = false;  ///< Choose `explore` to minimise the plan's objective.
  int epochs = 2;               ///< Controllers in the plan.
  int grid = 16;                ///< The last epoch's margin λ runs over i / grid. With 1, only λ = 1 is solved.

  /// Some or all measurements. The others, and all if this is empty, settle nearest the log's mean.
  std::vector<StateValue> setpoint{};
  /// Measurements whose error is integrated over time, each with the weight on that integral's square.
  std::vector<StateValue> integral{};
  std::vector<double> input_min{};   ///< Empty, or one for each input, which may be infinite.
  std::vector<double> input_max{};   ///< Likewise.
  std::vector<double> safe_input{};  ///< Empty for zero, clamped to the limits.

  Solver solver = Solver::automatic;
  int threads = 0;                            ///< At most; 0 for one to a core. Results do not depend on it.
  std::optional<double> time_limit{};         ///< Seconds.
  const std::atomic<bool>* cancel = nullptr;  ///< Any thread, or a signal handler, may set it to stop the design.
  /// Told of each finished point of a search, from any thread but never from two at once.
  std::function<void(const char* search, std::size_t done, std::size_t total)> progress{};
  WarmStart warm_start{};

  /// Certify that the posterior probability of an unstable loop is at most this.
  std::optional<double> risk{};
  bool trust_model = false;  ///< Skip the cross-check on the model's long model.
  /// The most that any input's sensitivity may peak at, above 1. The certificate proves it on the model. Infinity lifts
  /// the limit.
  std::optional<double> peak_sensitivity{};

  /// Gives the controller a reference governor, as each of the next four does too.
  bool govern = false;
  std::vector<StateValue> state_min{};  ///< Limits on some measurements, which the governor keeps the reference within.
  std::vector<StateValue> state_max{};
  std::vector<double> input_rate{};     ///< Empty, or the most that each input may change by in a second.
  std::vector<std::string> followed{};  ///< Measurements to take targets, as far as the inputs can hold them.

  /// The paper's certificate: every plant in the region is stable. The risk and the peak then have no limit by default.
  bool small_gain = false;
  /// Where `peak_sensitivity` cannot be met, take the least peak that can, up to this. By default that is 5 beside the
  /// default peak, and a peak that was given is kept to.
  std::optional<double> peak_ceiling{};

  bool no_guard = false;                ///< The controller gets no guard.
  std::optional<rt::RoughLaw> rough{};  ///< What its guard hands an oscillating loop to.
  /// Of the machine. Within it, `tune` keeps the recovery that `rough` has from large upsets.
  std::optional<rt::Envelope> envelope{};
  /// For `tune`: the setpoints to be proved for. A fitted model needs its `knots` for that.
  std::optional<StateRange> range{};

  /// `small_gain`, a `gain_limit` and the guaranteed objective each name a design by the gain. Any other is by the
  /// risk.
  [[nodiscard]] DesignKind kind() const {
    return small_gain || gain_limit || objective == Objective::guaranteed ? DesignKind::by_gain : DesignKind::by_risk;
  }
  /// The limit of a design by the gain.
  [[nodiscard]] double most_gain() const { return gain_limit.value_or(default_gain_limit); }
};

/// The options with the risk and the limits on the peak that a design for this model has.
DesignOptions with_defaults(DesignOptions options, const Model& model);

inline constexpr Option::Words<Solver, 3> solver_words{
    {{"auto", Solver::automatic}, {"native", Solver::native}, {"csdp", Solver::csdp}}};
inline constexpr Option::Words<TailMode, 2> tail_words{{{"auto", TailMode::automatic}, {"none", TailMode::none}}};
inline constexpr Option::Words<Objective, 2> objective_words{
    {{"nominal", Objective::nominal}, {"guaranteed", Objective::guaranteed}}};

/// Scenarios apply these in order, so the setpoint stands after the limits that it must keep to.
inline OptionTable option_table(DesignOptions& options) {
  using enum Option::Reach;
  using Count = Option::Count;
  using Number = Option::Number;
  constexpr Option::Range gains{1e-6, Option::below_one, "at least 1e-6 and below 1: the proof needs a strict margin"};
  constexpr std::int64_t max_horizon = std::int64_t{1} << 50;  // Counts of steps stay exact as doubles.
  constexpr int max_threads = 1 << 16;
  return {
      {"risk", Number{&options.risk, chance_range}, stored_if_set, "P",
       "Certify that the loop is unstable with at most this probability (0.01)"},
      {"peak_sensitivity", Number{&options.peak_sensitivity, peak_range}, stored_if_set, "M",
       "Hold each input's sensitivity below this; inf for no limit (2: a gain margin of 2, and 29 degrees of phase)"},
      {"peak_ceiling", Number{&options.peak_ceiling, peak_range}, stored_if_set, "M",
       "Where that peak cannot be met, take the least that can, up to this (5, unless the peak is given)"},
      {"small_gain", &options.small_gain, stored_if_set, "",
       "The paper's design: stable on every plant in the region, with no limit on the peak"},
      {"trust_model", &options.trust_model, stored_if_set, "", "Skip the cross-check of a model that its log rejects"},
      {"taps", Count{&options.taps, 1, max_taps}, stored_if_set, "F", "Length of the response"},
      {"tail", Option::Word(&options.tail, &tail_words), stored, "",
       "After the taps the response decays, or is zero as in the paper"},
      {"gain_limit", Number{&options.gain_limit, gains}, stored_if_set, "G",
       "Design by the gain, and hold it to this, below 1 (0.999 with --small-gain)"},
      {"objective", Option::Word(&options.objective, &objective_words), stored, "",
       "Minimise the cost on the model, or its bound over the region"},
      {"integral", &options.integral, scenario, "STATE[=WEIGHT],...",
       "Integrate these errors over time, and weigh their squares. A weight that is left out is chosen"},
      {"input_min", Option::PerInput{&options.input_min, true}, scenario, "U1,U2",
       "Lower limits of the inputs; -inf for none"},
      {"input_max", Option::PerInput{&options.input_max, true}, scenario, "U1,U2",
       "Upper limits of the inputs; inf for none"},
      {"safe_input", Option::PerInput{&options.safe_input}, scenario, "U1,U2",
       "Commanded on a fault or a stop (zero, within the limits)"},
      {"setpoint", &options.setpoint, stored, "X1,X2|STATE=VALUE,...",
       "Where to hold the states (the equilibrium nearest the log)"},
      {"range", &options.range, scenario, "STATE=LOW:HIGH",
       "For tune: the span of one state's setpoints, over which the controller is fitted and proved"},
      {"govern", &options.govern, scenario, "",
       "Add a reference governor, which leads the loop to each setpoint within the limits"},
      {"state_min", &options.state_min, scenario, "STATE=VALUE,...", "Lower limits of states, for the governor"},
      {"state_max", &options.state_max, scenario, "STATE=VALUE,...", "Upper limits of states, for the governor"},
      {"input_rate", Option::PerInput{&options.input_rate, true}, scenario, "U1,U2",
       "The most that the governor changes each input by in a second; inf for no limit"},
      {"no_guard", &options.no_guard, stored_if_set, "",
       "Leave out the guard against a failed sensor, a stalled actuator and an oscillation"},
      {"horizon", Count{&options.horizon, 1, max_horizon}, flag, "T",
       "Steps to plan over, which makes the design dual"},
      {"explore", Count{&options.explore, 1, max_horizon, &options.search_explore}, flag, "STEPS|auto",
       "Steps until the first redesign (one equal epoch)", "horizon"},
      {"epochs", Count{&options.epochs, 1, max_epochs}, flag, "N", "Controllers in the plan", "horizon"},
      {"grid", Count{&options.grid, 1, max_grid}, scenario, "N", "Points in the search over the margin"},
      {"solver", Option::Word(&options.solver, &solver_words), scenario, "",
       "auto is native, and CSDP where that does not converge"},
      {"threads", Count{&options.threads, 0, max_threads}, flag, "N", "At most this many (one for each core)"},
      {"time_limit", Number{&options.time_limit, Option::seconds}, flag, "SECONDS", "Give up after this long"},
  };
}

}  // namespace dualis
