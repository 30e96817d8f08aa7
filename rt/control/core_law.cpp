#include "rt/control/core_law.hpp"

#include "dualis/rt/controller.hpp"
#include "rt/control/load_gain.hpp"
#include "rt/governor/guide.hpp"
#include "support/numbers.hpp"

namespace dualis::rt {

static_assert(DUALIS_CORE_CAPACITY == max_move_steps + 2 * max_move_width);
static_assert(DUALIS_CORE_MOST_DOUBTS == max_doubts);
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

CoreTables core_tables(const ControlLaw& law) {
  CoreTables tables{.design_point = law.setpoint, .load_gain = load_gain(law)};
  tables.design_point.insert(tables.design_point.end(), law.setpoint_input.begin(), law.setpoint_input.end());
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
  if (!law.guide) return tables;
  const std::size_t ny = law.states.size();
  for (std::size_t signal = 0; signal < law.guide->signals(); ++signal) {
    const Bounds bounds = bounds_of(law, signal);
    tables.lowest.push_back(bounds.low);
    tables.highest.push_back(bounds.high);
    tables.margin.push_back(bounds.margin);
    tables.largest_change.push_back(signal < ny ? infinity : largest_change(law, signal - ny));
    tables.first_doubt.push_back(doubts_of(*law.guide, signal).first);
  }
  tables.paces = paces_of(law, {.law = core_law(law, tables)});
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
                       .integrated = law.integrators.data(),
                       .derivative_state = tables.derivative_state.data(),
                       .derivative_input = tables.derivative_input.data(),
                       .derivative_gain = tables.derivative_gain.data(),
                       .filter_share = tables.filter_share.data(),
                       .wrap = law.wrap.empty() ? nullptr : law.wrap.data(),
                       .sensor_rules = law.guard ? law.guard->sensor_rules.data() : nullptr,
                       .swing_rules = law.guard ? law.guard->swing_rules.data() : nullptr,
                       .nr = tables.terms.size() / TERM_COLUMNS,
                       .terms = tables.terms.data(),
                       .rough_input = law.rough ? law.rough->input.data() : nullptr};
  if (!law.guide) return view;
  const Guide& guide = *law.guide;
  view.nh = guide.states.size();
  view.tracks = guide.tracks();
  view.doubts = guide.doubts;
  view.steps = guide.steps;
  view.lead = guide.lead;
  view.width_count = tables.paces.widths.size();
  view.load_fading = 1 / static_cast<double>(guide.memory);
  view.state_min = guide.state_min.data();
  view.state_max = guide.state_max.data();
  view.lowest = tables.lowest.data();
  view.highest = tables.highest.data();
  view.margin = tables.margin.data();
  view.largest_change = tables.largest_change.data();
  view.reach = tables.paces.reach.data();
  view.speed = tables.paces.speed.data();
  view.steady = guide.steady.data();
  view.transient = guide.transient.data();
  view.followed = guide.states.data();
  view.first_doubt = tables.first_doubt.data();
  view.widths = tables.paces.widths.data();
  return view;
}

}  // namespace dualis::rt
