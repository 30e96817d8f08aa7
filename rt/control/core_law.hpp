#pragma once

#include <cstddef>
#include <vector>

#include "dualis/rt/control_law.hpp"
#include "rt/core/linked.h"
#include "rt/governor/paces.hpp"

namespace dualis::rt {

/// The tables that the core reads beside a law's own fields. The library points the core at them, and exported code
/// has them written out.
struct CoreTables {
  std::vector<double> design_point;  ///< [y*; u*].
  std::vector<double> load_gain;     ///< See `load_gain`.

  /// For each derivative: its signals, the command for a unit of y - f, and the share of that which f gains in a step.
  std::vector<std::size_t> derivative_state, derivative_input;
  std::vector<double> derivative_gain, filter_share;
  std::vector<double> terms;  ///< Of the rough controller, in the columns of rt/core/guard_rules.h.
  /// With a governor, for each signal: its `Bounds`, the most that it may change in a step,
  std::vector<double> lowest, highest, margin, largest_change;
  std::vector<std::size_t> first_doubt;  ///< and its first track of model error, or 0 if it has none.
  Paces paces;
};

/// The law must be valid.
CoreTables core_tables(const ControlLaw& law);

/// The core's view of both, which must outlive it.
dualis_core_law core_law(const ControlLaw& law, const CoreTables& tables) noexcept;

}  // namespace dualis::rt
