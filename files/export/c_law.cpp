#include "files/export/c_law.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <vector>

#include "files/export/c_text.hpp"
#include "support/numbers.hpp"

namespace dualis {
namespace {

using Places = std::vector<std::size_t>;

// Appends the places of whole samples [y; u], from the lag `first` on.
void add_samples(const rt::Layout& layout, std::size_t first, Places& places) {
  for (std::size_t lag = first; lag < layout.lags; ++lag) {
    for (std::size_t signal = 0; signal < layout.ny + layout.nu; ++signal)
      places.push_back(layout.index({signal, lag}));
  }
}

// The design state in the order of rt/core/linear.h.
Places core_order(const rt::Layout& layout) {
  Places places;
  for (std::size_t i = 0; i < layout.ny; ++i) places.push_back(layout.measurement(0, i));
  for (std::size_t q = 0; q < layout.integrators; ++q) places.push_back(layout.integrator(q));
  add_samples(layout, 1, places);
  return places;
}

// Appends one row of a matrix that is stored by rows, with its columns in another order.
void add_row(const std::vector<double>& matrix, std::size_t row, const Places& columns, std::vector<double>& values) {
  for (const std::size_t column : columns) values.push_back(matrix[row * columns.size() + column]);
}

std::string index_table(std::string_view name, const std::vector<std::size_t>& indices) {
  return fmt::format("static const Index {}[{}] IN_FLASH = {{{}}};\n", name, indices.size(), fmt::join(indices, ", "));
}

}  // namespace

CLaw::CLaw(const rt::ControlLaw& law, Precision precision)
    : law_(law),
      precision_(precision),
      derived_(rt::core_tables(law)),
      core_(rt::core_law(law, derived_)),
      taps_(rt::live_taps(law)) {}

bool CLaw::rests() const {
  return std::ranges::any_of(derived_.rest_band, [](double band) { return band > 0; });
}

std::string CLaw::constants() const {
  const bool single = precision_ == Precision::float32;
  std::string text;
  const auto define = [&](std::string_view name, const auto& value, std::string_view remark = "") {
    text += fmt::format("#define {} {}{}\n", name, value, remark.empty() ? "" : fmt::format(" /* {} */", remark));
  };
  define("WITH_HISTORY", int{taps_ > 1});
  define("WITH_LAGS", int{law_.lags > 1});
  define("WITH_INTEGRATORS", int{core_.nq > 0});
  define("WITH_DERIVATIVES", int{core_.nd > 0});
  define("WITH_WRAPS", int{!law_.wrap.empty()});
  define("WITH_DISTURBANCES", int{core_.nv > 0});
  define("WITH_PREDICTOR", core_.predicts);
  define("WITH_GOVERNOR", int{core_.nh > 0});
  define("WITH_FRICTION", int{core_.nf > 0});
  define("WITH_REST_BAND", int{rests()});
  define("WITH_RANGE", int{law_.range.has_value()});
  define("SCHEDULED", core_.scheduled, "The gain changes over the range.");
  define("WITH_GUARD", int{law_.guard.has_value()});
  define("WITH_ROUGH", int{core_.nr > 0});
  define("GUARDED", "WITH_GUARD");
  define("WRAPS", "WITH_WRAPS");
  define("PREDICTS", "WITH_PREDICTOR");
  define("GOVERNED", "WITH_GOVERNOR");
  define("NY", core_.ny, "Measurements.");
  define("NU", core_.nu, "Inputs.");
  define("NQ", core_.nq, "Integrators.");
  define("NX", law_.design_states(), "Entries of the design state.");
  define("LAGS", law_.lags);
  define("TAPS", taps_);
  define("LONGEST_GAP", int{DUALIS_CORE_LONGEST_GAP}, "After more missed periods it restarts.");
  define("LARGEST", c_text::literal(infinity, precision_));
  define("NEGLIGIBLE", single ? "1e-30f" : "1e-120");
  if (core_.nd > 0) define("ND", core_.nd, "Derivatives.");
  if (core_.nv > 0) {
    define("NV", core_.nv, "Measured disturbances,");
    define("STAGES", core_.stages, "and the stages of each.");
  }
  if (core_.nr > 0) define("NR", core_.nr, "Terms of the rough controller.");
  if (core_.nq > 0) define("INTEGRATOR_STEP", c_text::literal(core_.integrator_step, precision_));
  if (law_.range) {
    define("RANGED", core_.ranged, "The measurement that has a range,");
    define("KNOTS", core_.knot_count, "and its knots. The tables that differ over it have a part for each.");
  }
  if (!law_.guide) return text;
  define("NH", core_.nh, "Followed states.");
  define("NF", core_.nf, "Frictions.");
  define("STEPS", core_.steps, "Of the quickest move,");
  define("LEAD", core_.lead, "and up to just past its middle.");
  define("LONGEST_STOP", int{DUALIS_CORE_LONGEST_STOP}, "The most steps of braking that it looks ahead for.");
  define("FORESIGHT", core_.foresight, "And then, for a target that will outrun the machine.");
  define("LOAD_FADING", c_text::literal(core_.load_fading, precision_));
  define("SHARED_BRAKING", c_text::literal(core_.shared_braking, precision_));
  define("LEAST_BRAKING", c_text::literal(core_.least_braking, precision_), "Of an input's range.");
  define("LARGEST_TARGET", single ? "1e15f" : "1e100");
  return text;
}

std::string CLaw::table(std::string_view name, const std::vector<double>& values, std::size_t columns) const {
  return c_text::table(name, values, columns, precision_);
}

std::string CLaw::tables() const {
  std::string text =
      "/* The operating point [y*; u*]. The equilibrium y is held by u* + input_map (y - y*). */\n" +
      table("design_point", derived_.design_point, core_.ny + core_.nu) + table("input_map", law_.input_map, core_.ny) +
      "\n/* The largest number stands for no limit. */\n" + table("input_min", law_.input_min, core_.nu) +
      table("input_max", law_.input_max, core_.nu) + table("safe_input", law_.safe_input, core_.nu);
  if (core_.nq > 0) {
    text += "\n/* The state that each integrator sums, and the steady input that one unit of it holds. */\n" +
            index_table("integrated", law_.integrators) + table("load_gain", derived_.load_gain, core_.nq);
  }
  if (rests())
    text += "\n/* Each rests while its error is less than this, and beyond that, each input gets these. */\n" +
            table("rest_band", derived_.rest_band, core_.nq) + table("nudges", derived_.nudges, core_.nq);
  if (law_.range) {
    text += "\n/* The ends of the range, and the equilibrium [y; u] at each knot. */\n" +
            table("range_ends", derived_.range, 2) + table("knots", derived_.knots, core_.ny + core_.nu);
  }
  if (!law_.wrap.empty()) {
    text += "\n/* The period after which each measurement wraps round, or 0. */\n" + table("wrap", law_.wrap, core_.ny);
  }
  if (const auto& [level, reach, shares, gains] = derived_.compensation; core_.nv > 0) {
    text += "\n/* Each disturbance's level, and how far from that it counts. Each stage's step, and its gains. */\n" +
            table("disturbance_level", level, core_.nv) + table("disturbance_reach", reach, core_.nv) +
            table("stage_shares", shares, core_.stages) + table("stage_gains", gains, core_.stages);
  }
  if (core_.nd > 0) {
    text += "\n/* For each derivative: its signals, its gain on y less the filtered y, and the filter's step. */\n" +
            index_table("derivative_state", derived_.derivative_state) +
            index_table("derivative_input", derived_.derivative_input) +
            table("derivative_gain", derived_.derivative_gain, core_.nd) +
            table("filter_share", derived_.filter_share, core_.nd);
  }
  return text + linear_tables() + (law_.guide ? governor_tables() : "") + (law_.guard ? guard_tables() : "");
}

std::string CLaw::guard_tables() const {
  std::string text =
      "\n/* The guard's thresholds. RULE_JUMP and SWING_PLAIN, below, begin the names of their columns. */\n" +
      table("sensor_rules", derived_.sensor_rules, RULE_RIVALS + core_.nu) +
      table("swing_rules", derived_.swing_rules, SWING_RULES);
  if (core_.nr == 0) return text;
  return text + "\n/* The rough controller, which nothing certifies: its input with no error, and its terms. */\n" +
         table("rough_input", law_.rough.value().input, core_.nu) + table("terms", derived_.terms, TERM_COLUMNS);
}

std::string CLaw::linear_tables() const {
  const Places order = core_order(law_.layout());
  const std::size_t n = order.size();
  std::vector<double> first, later;
  for (std::size_t k = 0; k < (core_.scheduled != 0 ? core_.knot_count : 1); ++k) {
    const std::vector<double>& gain = core_.scheduled != 0 ? law_.range.value().knots[k].phi_u : law_.phi_u;
    for (std::size_t i = 0; i < core_.nu; ++i) add_row(gain, i, order, first);
  }
  for (std::size_t k = 1; k < taps_; ++k) {
    for (const std::size_t row : order) add_row(law_.phi_x, k * n + row, order, later);
    for (std::size_t i = 0; i < core_.nu; ++i) add_row(law_.phi_u, k * core_.nu + i, order, later);
  }
  std::string text =
      "\n/* The first tap of phi_u, then each later tap of phi_x above that of phi_u. They act on the measurements, "
      "the\n"
      " * integrals and then the past samples [y; u], the newest first. */\n" +
      table("first_tap", first, n);
  if (taps_ > 1) text += table("later_taps", later, n);
  if (!predicts()) return text;

  Places samples;
  add_samples(law_.layout().regressors(), 0, samples);
  std::vector<double> model;
  for (std::size_t i = 0; i < core_.ny; ++i) add_row(law_.predictor, i, samples, model);
  return text + "\n/* The model: each next measurement from the samples [y; u], the newest first. */\n" +
         table("predictor", model, samples.size());
}

std::string CLaw::governor_tables() const {
  const rt::Moves& moves = derived_.moves;
  const std::size_t signals = core_.ny + core_.nu;
  std::string text =
      "\n/* For each signal: the governor's limits, and how much further inside a state rests, or an input moves. "
      "*/\n" +
      table("lowest", derived_.lowest, signals) + table("highest", derived_.highest, signals) +
      table("margin", derived_.margin, signals) +
      "\n/* The quickest move of each followed state by 1: where each signal ends, its way there, and the lag. */\n" +
      index_table("followed", law_.guide.value().states) + table("steady", derived_.steady, signals) +
      table("move_taps", moves.taps, moves.steps) + table("lag", moves.lag, core_.nh) +
      "\n/* What each signal needs for a unit of speed, and an input for a unit of acceleration, all in steps. For a\n"
      " * state, the second is what a unit of speed may add either way. */\n" +
      table("speed_cost", moves.speed_cost, signals) + table("inertia", moves.inertia, signals) +
      table("most_speed", moves.most_speed, core_.nh) + table("most_acceleration", moves.most_acceleration, core_.nh);
  if (core_.nf == 0) return text;
  return text + "\n/* For each friction: its state and its input, and the columns that FRICTION_FORCE begins. */\n" +
         index_table("rubbing", derived_.rubbing) +
         table("friction", derived_.friction, derived_.friction.size() / core_.nf);
}

// The small fields come first, where a processor reaches them with its shortest instructions.
std::string CLaw::fields(const std::string& name) const {
  const std::string real = name + "_real";
  const std::size_t signals = core_.ny + core_.nu;
  const std::size_t governed = law_.guide ? 1 : 0;
  const std::size_t past = law_.lags > 1 ? law_.lags * signals : 0;
  const std::size_t n = law_.design_states();
  std::string text;
  if (taps_ > 1) text += "  unsigned newest; /* Where the history's ring starts. */\n";
  if (!law_.wrap.empty()) text += "  unsigned has_turn; /* A measurement has come since the start or a reset. */\n";
  if (law_.guide) {
    text +=
        "  unsigned started, has_acted; /* The reference has started from a measurement: lately, and ever. */\n"
        "  unsigned unsettled, stopping; /* Steps until its speeds are all zero, and those that it takes to stop. */\n"
        "  unsigned limited; /* The target cannot be held. */\n";
  }
  if (law_.range) {
    text += fmt::format(
        "  unsigned knot; /* The one below the reference, */\n  {} blend; /* and the share of the way to the next. "
        "*/\n",
        real);
  }
  if (law_.guard) text += fmt::format("  struct {}_guard guard;\n", name);
  const auto array = [&](std::string_view field, std::size_t size, std::string_view remark) {
    if (size > 0) text += fmt::format("  {} {}[{}]; /* {} */\n", real, field, size, remark);
  };
  array("measured", core_.ny, "The last measurement,");
  array("applied", core_.nu, "the last input that the machine got, less");
  array("added", core_.nu, "the caller's feedforward, any nudge and any compensation.");
  array("chains", core_.nv * core_.stages, "The stages of each disturbance,");
  array("compensation", core_.nv > 0 ? core_.nu : 0, "and what they add to each input.");
  array("home", law_.range ? signals : 0, "The equilibrium [y; u] between the knots.");
  array("point", signals, "[y; u] at the operating point, with the banked load.");
  array("envelope_min", core_.ny, "A measurement below this,");
  array("envelope_max", core_.ny, "or above this, latches the stop.");
  array("integrals", core_.nq, "Of the errors.");
  array("load", core_.nq + governed > 0 ? signals : 0, "[0; what the integrators held when the history was emptied].");
  array("excess", core_.nq + governed > 0 ? core_.nu : 0, "What the limits cut from the last command.");
  array("filtered", core_.nd, "The measurement of each derivative, through its filter.");
  array("last_turn", law_.wrap.size(), "The last finite measurement,");
  array("unwrapped", law_.wrap.size(), "and this step's, each unwrapped.");
  array("aim", core_.nh, "The target one lag ahead,");
  array("trend", core_.nh, "its speed there,");
  array("lead", core_.nh, "the way in which the reference has set off ahead of it, if it has,");
  array("wanted", core_.nh, "the target when a stop would end,");
  array("goal", core_.nh, "and as near that as can be held.");
  array("rubbed", core_.nf, "The last reference of each state with friction.");
  array("rest", governed * signals, "Where the reference would rest with no more speed,");
  array("reference", governed * signals, "where it is now,");
  array("deviation", governed * signals, "and the loop's steady deviation from that.");
  if (law_.guard) {
    text +=
        fmt::format("  struct {0}_sensor sensors[{1}];\n  struct {0}_swing swings[{2}];\n", name, core_.ny, core_.nu);
  }
  const std::size_t rough_inputs = core_.nr > 0 ? core_.nu : 0;
  if (core_.nr > 0) text += fmt::format("  {} rough_fading; /* What a step leaves of the offset. */\n", real);
  array("rough_bias", rough_inputs, "The rough controller's command with no error,");
  array("rough_offset", rough_inputs, "what is left of the last command before it,");
  array("rough_sum", rough_inputs, "its own last before the limits,");
  array("rough_filtered", core_.nr, "and each term's measurement through its filter.");
  array("pending", taps_ > 1 ? n + core_.nu : 0, "What the history adds to the next design state and command.");
  array("history", (taps_ - 1) * n, "Estimates of past disturbances.");
  array("past", past, "Samples [y; u], less any governor's reference, the newest first.");
  array("speeds", core_.nh * core_.steps, "Of each followed state, the newest first.");
  return text;
}

}  // namespace dualis
