#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "dualis/offline/certificate.hpp"
#include "dualis/offline/design_options.hpp"
#include "dualis/offline/diagnosis.hpp"
#include "dualis/offline/model.hpp"
#include "dualis/offline/weights.hpp"
#include "dualis/offline/worker_hint.hpp"
#include "dualis/rt/control_law.hpp"

namespace dualis {

/// How a design ended.
enum class Status {
  certified,   ///< `controller` holds a controller and its evidence.
  infeasible,  ///< No certified controller exists for the request; see `diagnosis`.
  timed_out,
  cancelled,
  failed,  ///< A solver failed; see `message`.
};

/// What a design's controller is the best for.
enum class Origin : std::uint8_t {
  weights,  ///< The cost.
  loads,    ///< The load error, which `tune` minimises. Its weights are only those of an LQR that is like it.
  pid,      ///< The same, among PIDs.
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
  Origin origin = Origin::weights;
};

/// Designs a controller and certifies it. Throws `InputError` for a request that is wrong or too large; every other
/// outcome is a status. Any number of threads may call it at once.
Design design(const Model& model, const Weights& weights, const DesignOptions& asked = {});

/// LQR on the model, about the operating point and within the limits that `design` would use, as a baseline. It has
/// no certificate, so its `gain` is infinite. Returns nothing if no feedback stabilises the model.
std::optional<rt::ControlLaw> lqr_controller(const Model& model, const Weights& weights,
                                             const DesignOptions& options = {});

/// Throws what `design` would for options that are wrong whatever the model's numbers are.
void validate(const DesignOptions& options, const Model& model);

/// Names for people and for JSON, such as "timed_out" and "csdp".
const char* name(Status status);
const char* name(Solver solver);

}  // namespace dualis
