#pragma once

#include <cstdint>
#include <vector>

#include "dualis/sim/scenario.hpp"

// What follows from a scenario for every strategy alike.
namespace dualis::sim {

/// A point to hold the machine at.
struct Target {
  Vector state;
  Vector input;
};

/// The steps from one event to the next. Their cost is measured from `target`.
struct Leg {
  std::int64_t first_step = 0;
  Target target;  ///< Its input holds its state on the machine's linear model, against the load.
  Vector load;
  bool moves_setpoint = false;

  Vector input_gain{};  ///< Empty while no event has set one.
  Matrix terms{};       ///< Likewise: those of the plant's model.
  /// The linear side of the plant at the first step, if an event has changed that. It cannot be run.
  std::shared_ptr<const Machine> changed{};
  bool ramps = false;  ///< Its load, gain, terms and holding input go evenly to those of the next leg.
};

/// Where the scenario's setpoint puts the machine. Throws `InputError` if a linear plant cannot be held there.
Target target_of(const Scenario& scenario);

/// The legs of a run that starts by holding `target`. The first starts at step 0.
std::vector<Leg> legs_of(const Scenario& scenario, const Target& target);

/// The state whose response a trial is judged by, as `Criteria` says.
std::size_t judged_state(const Scenario& scenario);

/// The period of the scenario's models.
std::optional<double> model_period(const Scenario& scenario);

/// The seconds in one of the machine's steps under this law. If neither knows, a step counts as one.
double tick_period(const Scenario& scenario, const rt::ControlLaw& law);

/// The scenario's design options, with the machine's limits and operating point where it gives none.
DesignOptions design_options(const Scenario& scenario);

/// A law with no feedback, which holds the scenario's limits and safe input with their defaults filled in.
rt::ControlLaw limits_of(const Scenario& scenario);

/// The controller that gathers data at the machine's operating point: the scenario's gain, or else a constant input.
rt::ControlLaw rough_law(const Scenario& scenario);

/// Moves a law's operating point.
rt::ControlLaw aimed_at(rt::ControlLaw law, const Target& target);

}  // namespace dualis::sim
