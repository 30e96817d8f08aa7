#pragma once

#include <cstddef>
#include <vector>

#include "dualis/rt/control_law.hpp"
#include "rt/core/linked.h"
#include "rt/governor/moves.hpp"

namespace dualis::rt {

/// The tables that the core reads beside a law's own fields. The library points the core at them, and exported code
/// has them written out.
struct CoreTables {
  std::vector<double> design_point;  ///< [y*; u*].
  std::vector<double> rest_band;     ///< For each integrator,
  std::vector<double> nudges;        ///< and what each input adds while its error is beyond that.

  /// For each derivative: its signals, the command for a unit of y - f, and the share of that which f gains in a step.
  std::vector<std::size_t> derivative_state, derivative_input;
  std::vector<double> derivative_gain, filter_share;
  Compensation compensation;  ///< The law's, or one that adds nothing. Its shares begin with the reading's own.
  std::vector<double> terms;  ///< Of the rough controller, in the columns of rt/core/guard_rules.h.

  std::vector<double> lowest, highest, margin;  ///< With a governor: each signal's `Bounds`.
  std::vector<std::size_t> rubbing;             ///< The state and the input of each friction that it feeds forward,
  std::vector<double> friction;                 ///< and the columns of rt/core/reference.h.
  std::vector<double> range;                    ///< Its two ends.

  /// The rest are those of each knot in turn, or with no range the law's own.
  std::vector<double> knots;      ///< [y; u].
  std::vector<double> load_gain;  ///< See `load_gain`.
  std::vector<double> sensor_rules, swing_rules;
  std::vector<double> steady;
  Moves moves;
};

/// The law must be valid.
CoreTables core_tables(const ControlLaw& law);

/// The core's view of both, which must outlive it.
dualis_core_law core_law(const ControlLaw& law, const CoreTables& tables) noexcept;

}  // namespace dualis::rt
