#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "dualis/offline/certificate.hpp"
#include "dualis/offline/design_limits.hpp"
#include "dualis/offline/diagnosis.hpp"
#include "dualis/offline/model.hpp"
#include "dualis/offline/weights.hpp"
#include "dualis/offline/worker_hint.hpp"
#include "dualis/rt/control_law.hpp"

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

/// A number for one measurement.
struct StateValue {
  std::string state;
  double value = 0;
};

/// What one design leaves for the next, similar one. Opaque, cheap to copy, and safe with any model.
using WarmStart = std::shared_ptr<const struct Cuts>;

/// How to design. The defaults give the robust controller.
struct DesignOptions {
  int taps = 12;
  TailMode tail = TailMode::automatic;
  double gain_limit = 0.999;  ///< Between 0 and 1.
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

  /// Certify that the posterior probability of an unstable loop is at most this, instead of by the small-gain test.
  std::optional<double> risk{};
  bool trust_model = false;  ///< Skip the cross-check on the model's long model.
};

/// How a design ended.
enum class Status {
  certified,   ///< `controller` holds a controller and its evidence.
  infeasible,  ///< No certified controller exists for the request; see `diagnosis`.
  timed_out,
  cancelled,
  failed,  ///< A solver failed; see `message`.
};

/// The objective at one margin λ, which holds the gain to gain_limit √λ. Small values are normally infeasible.
struct GridPoint {
  double lambda = 0;
  std::optional<double> objective;  ///< Empty if infeasible.
};

/// What a dual design expects of its horizon.
struct Plan {
  double objective = 0;  ///< Over all epochs.
  std::int64_t explore_steps = 0;
  std::vector<GridPoint> grid;        ///< Over the last epoch's margin.
  std::vector<std::int64_t> steps{};  ///< Of each epoch.
  std::vector<double> lambdas{};      ///< The margin of each epoch.
};

/// The outcome of a design.
struct Design {
  Status status = Status::failed;
  rt::ControlLaw controller;             ///< Empty unless certified.
  std::vector<double> integral_weights;  ///< One for each of its integrators.
  std::optional<Plan> plan;              ///< For a dual design.
  /// The plan's grid, or the margins that a guaranteed design searched.
  std::vector<GridPoint> curve;
  /// On the objective of the program that gave the controller: the cost, or the plan's objective.
  double lower_bound = 0;
  Solver solver = Solver::native;  ///< Which one that program had.
  bool closed_form = false;        ///< The best controller with no gain limit meets it, so neither solver was needed.
  int fallbacks = 0;               ///< Programs that the native solver left to CSDP.
  double seconds = 0;              ///< Solving and certifying.
  Diagnosis diagnosis;             ///< If infeasible.
  std::string message;             ///< Why there is no controller, for people.
  std::vector<std::string> notes;  ///< What the user should know about how it went.
  WarmStart warm_start;
  /// What was proved of the controller. Its risk is there if the verdict needed it; `review` always gives one.
  Certificate certificate{};
};

/// Designs a controller and certifies it. Throws `InputError` for a request that is wrong or too large; every other
/// outcome is a status. Any number of threads may call it at once.
Design design(const Model& model, const Weights& weights, const DesignOptions& options = {});

/// LQR on the model, about the operating point and within the limits that `design` would use, as a baseline. It has
/// no certificate, so its `gain` is empty. Returns nothing if no feedback stabilises the model.
std::optional<rt::ControlLaw> lqr_controller(const Model& model, const Weights& weights,
                                             const DesignOptions& options = {});

/// Throws what `design` would for options that are wrong whatever the model's numbers are.
void validate(const DesignOptions& options, const Model& model);

/// Names for people and for JSON, such as "timed_out" and "csdp".
const char* name(Status status);
const char* name(Solver solver);

}  // namespace dualis
