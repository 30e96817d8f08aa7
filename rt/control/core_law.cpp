#include "rt/control/core_law.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "dualis/rt/controller.hpp"
#include "rt/control/load_gain.hpp"
#include "rt/control/range.hpp"
#include "rt/governor/guide.hpp"

namespace dualis::rt {

static_assert(DUALIS_CORE_LONGEST_STOP == max_stopping_steps);
static_assert(DUALIS_CORE_LONGEST_GAP == max_bridged_periods);
static_assert(static_cast<Step>(DUALIS_CORE_BAD_MEASUREMENT) == Step::bad_measurement &&
              static_cast<Step>(DUALIS_CORE_OVERFLOW) == Step::overflow &&
              static_cast<Step>(DUALIS_CORE_STOPPED) == Step::stopped &&
              static_cast<Step>(DUALIS_CORE_NO_RESPONSE) == Step::no_response &&
              static_cast<Step>(DUALIS_CORE_OSCILLATION) == Step::oscillation);
static_assert(static_cast<Alarm::Kind>(DUALIS_CORE_ALARM_HAND_OVER) == Alarm::Kind::hand_over &&
              static_cast<Alarm::Kind>(DUALIS_CORE_ALARM_OSCILLATION) == Alarm::Kind::oscillation);
static_assert(static_cast<Course>(DUALIS_CORE_MOVING) == Course::moving &&
              static_cast<Course>(DUALIS_CORE_LIMITED) == Course::limited);

namespace {

// Of the friction. It stays below that, even if that falls by a quarter.
constexpr double nudged_share = 0.7;
// An input is taken to have this share of its range to brake with, wherever it rests, so that a move can start at all.
// A fitted model may be wrong about where that is, and counts on half of its doubt.
constexpr double least_braking_share = 0.001;

void append(std::vector<double>& table, const std::vector<double>& more) {
  table.insert(table.end(), more.begin(), more.end());
}

void add_knot(const ControlLaw& law, std::size_t width, CoreTables& tables) {
  append(tables.knots, law.setpoint);
  append(tables.knots, law.setpoint_input);
  append(tables.load_gain, load_gain(law));
  if (law.guard) {
    append(tables.sensor_rules, law.guard->sensor_rules);
    append(tables.swing_rules, law.guard->swing_rules);
  }
  if (!law.guide) return;
  append(tables.steady, law.guide->steady);
  const Moves moves = moves_of(law, width);
  for (const auto table : {&Moves::taps, &Moves::lag, &Moves::speed_cost, &Moves::inertia, &Moves::most_speed,
                           &Moves::most_acceleration}) {
    append(tables.moves.*table, moves.*table);
  }
  tables.moves.steps = moves.steps;
  tables.moves.foresight = std::max(tables.moves.foresight, moves.foresight);
  tables.moves.shared_braking = std::max(tables.moves.shared_braking, moves.shared_braking);
}

// Friction is fed forward in full from the speed that crosses its rest band while the loop settles.
void add_friction(const ControlLaw& law, const Friction& friction, CoreTables& tables) {
  for (std::size_t q = 0; q < law.integrators.size() && friction.is_position; ++q) {
    if (law.integrators[q] != friction.state) continue;
    tables.rest_band[q] = friction.rest_band;
    tables.nudges[friction.input * law.integrators.size() + q] = nudged_share * friction.force;
  }
  if (!law.guide) return;
  const double creep = friction.rest_band / (friction.is_position ? 4 * static_cast<double>(law.guide->memory) : 1);
  tables.rubbing.insert(tables.rubbing.end(), {friction.state, friction.input});
  append(tables.friction,
         {friction.force, friction.dead_band, std::max<double>(creep, std::numeric_limits<float>::min()),
          friction.is_position ? 1.0 : 0.0});
}

}  // namespace

CoreTables core_tables(const ControlLaw& law) {
  CoreTables tables{.design_point = law.setpoint,
                    .rest_band = std::vector<double>(law.integrators.size()),
                    .nudges = std::vector<double>(law.inputs.size() * law.integrators.size())};
  append(tables.design_point, law.setpoint_input);
  const std::size_t nv = law.disturbances.size();
  tables.compensation = law.compensation;
  if (law.compensation.level.empty()) {
    tables.compensation = {.level = std::vector<double>(nv),
                           .reach = std::vector<double>(nv, std::numeric_limits<float>::max()),
                           .gains = std::vector<double>(law.inputs.size() * nv)};
  }
  tables.compensation.shares.insert(tables.compensation.shares.begin(), 1);
  const double dt = law.dt.value_or(1);
  for (const auto& [state, input, gain, filter] : law.derivatives) {
    tables.derivative_state.push_back(state);
    tables.derivative_input.push_back(input);
    tables.derivative_gain.push_back(-gain / (filter + dt));
    tables.filter_share.push_back(dt / (filter + dt));
  }
  if (law.guard && law.rough) {
    for (const auto& [kp, ki, kd, filter, state, input] : law.rough->terms) {
      tables.terms.insert(tables.terms.end(), {static_cast<double>(state), static_cast<double>(input), kp, ki * dt,
                                               kd / (filter + dt), dt / (filter + dt)});
    }
  }
  for (const Friction& friction : law.friction) add_friction(law, friction, tables);
  for (std::size_t signal = 0; law.guide && signal < law.guide->signals(); ++signal) {
    const Bounds bounds = bounds_of(law, signal);
    tables.lowest.push_back(bounds.low);
    tables.highest.push_back(bounds.high);
    tables.margin.push_back(bounds.margin);
  }
  const std::size_t width = law.guide ? best_width(law) : 1;
  if (!law.range) {
    add_knot(law, width, tables);
    return tables;
  }
  tables.range = {law.range->min, law.range->max};
  for (std::size_t k = 0; k < law.range->knots.size(); ++k) add_knot(at_knot(law, k), width, tables);
  return tables;
}

dualis_core_law core_law(const ControlLaw& law, const CoreTables& tables) noexcept {
  dualis_core_law view{.ny = law.states.size(),
                       .nu = law.inputs.size(),
                       .nq = law.integrators.size(),
                       .nd = law.derivatives.size(),
                       .predicts = law.lags > 1 && !law.predictor.empty(),
                       .integrator_step = law.dt.value_or(1),
                       .design_point = tables.design_point.data(),
                       .input_map = law.input_map.data(),
                       .input_min = law.input_min.data(),
                       .input_max = law.input_max.data(),
                       .safe_input = law.safe_input.data(),
                       .load_gain = tables.load_gain.data(),
                       .rest_band = tables.rest_band.data(),
                       .nudges = tables.nudges.data(),
                       .integrated = law.integrators.data(),
                       .derivative_state = tables.derivative_state.data(),
                       .derivative_input = tables.derivative_input.data(),
                       .derivative_gain = tables.derivative_gain.data(),
                       .filter_share = tables.filter_share.data(),
                       .wrap = law.wrap.empty() ? nullptr : law.wrap.data(),
                       .nv = law.disturbances.size(),
                       .stages = tables.compensation.shares.size(),
                       .disturbance_level = tables.compensation.level.data(),
                       .disturbance_reach = tables.compensation.reach.data(),
                       .stage_shares = tables.compensation.shares.data(),
                       .stage_gains = tables.compensation.gains.data(),
                       .sensor_rules = law.guard ? tables.sensor_rules.data() : nullptr,
                       .swing_rules = law.guard ? tables.swing_rules.data() : nullptr,
                       .nr = tables.terms.size() / TERM_COLUMNS,
                       .terms = tables.terms.data(),
                       .rough_input = law.rough ? law.rough->input.data() : nullptr};
  if (law.range) {
    view.knot_count = law.range->knots.size();
    view.ranged = law.range->state;
    view.scheduled = law.range->is_scheduled() ? 1 : 0;
    view.range_ends = tables.range.data();
    view.knots = tables.knots.data();
  }
  if (!law.guide) return view;
  const Moves& moves = tables.moves;
  view.nh = law.guide->states.size();
  view.nf = law.friction.size();
  view.steps = moves.steps;
  // The aim lies between two samples, a step beyond the lag, and the stop a step beyond that.
  view.lead = static_cast<std::size_t>(std::ranges::max(moves.lag)) + 3;
  view.foresight = moves.foresight;
  view.load_fading = 1 / static_cast<double>(law.guide->memory);
  view.shared_braking = moves.shared_braking;
  view.least_braking = std::max(law.guide->doubt / 2, least_braking_share);
  view.lowest = tables.lowest.data();
  view.highest = tables.highest.data();
  view.margin = tables.margin.data();
  view.steady = tables.steady.data();
  view.move_taps = moves.taps.data();
  view.lag = moves.lag.data();
  view.speed_cost = moves.speed_cost.data();
  view.inertia = moves.inertia.data();
  view.most_speed = moves.most_speed.data();
  view.most_acceleration = moves.most_acceleration.data();
  view.friction = tables.friction.data();
  view.followed = law.guide->states.data();
  view.rubbing = tables.rubbing.data();
  return view;
}

}  // namespace dualis::rt
