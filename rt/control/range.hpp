#pragma once

#include "dualis/rt/control_law.hpp"

namespace dualis::rt {

/// Throws `InputError` unless the law's range fits it. The rest of the law must be valid.
void validate_range(const ControlLaw& law);

/// A law with a range, as it is at one knot.
ControlLaw at_knot(const ControlLaw& law, std::size_t knot);

/// Where a level lies among knots that rise: the one below, and the share of the way to the next. It is as `locate` in
/// rt/core/range.h has it.
struct Place {
  std::size_t knot = 0;
  double blend = 0;

  [[nodiscard]] std::size_t nearest() const { return knot + (2 * blend > 1 ? 1 : 0); }
};
Place place_of(const Range& range, double level);

}  // namespace dualis::rt
