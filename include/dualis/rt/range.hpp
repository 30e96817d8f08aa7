#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "dualis/rt/guard.hpp"

namespace dualis::rt {

inline constexpr std::size_t max_knots = 32;  ///< Of a range.

/// What a law is at one operating point of its range. Between two knots each number is interpolated.
struct Knot {
  std::vector<double> point;        ///< The equilibrium: the measurements, and then the inputs that hold them.
  std::vector<double> phi_u{};      ///< The gain there. It is empty at every knot if one law holds the whole range.
  std::vector<double> steady{};     ///< With a governor, its move there,
  std::vector<double> transient{};  ///< as in `Guide`.
  std::optional<Guard> guard{};     ///< The nearest knot's is in force, if the law has a guard.

  bool operator==(const Knot&) const = default;
};

/// The setpoints of one measurement for which a law is proved. Any other is refused.
struct Range {
  std::size_t state = 0;
  double min = 0;
  double max = 0;
  std::vector<Knot> knots{};  ///< By rising level. They are looked up from the reference.

  [[nodiscard]] double level(std::size_t knot) const { return knots[knot].point[state]; }
  /// Whether the gain changes over it.
  [[nodiscard]] bool is_scheduled() const { return !knots.empty() && !knots.front().phi_u.empty(); }

  bool operator==(const Range&) const = default;
};

}  // namespace dualis::rt
