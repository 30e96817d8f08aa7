#pragma once

#include <limits>
#include <span>
#include <string>
#include <vector>

#include "report/page/chart.hpp"

namespace dualis::report {

/// The range of the values that an axis can show.
class Extent {
 public:
  explicit Extent(Axis axis) : axis_(std::move(axis)) {}

  /// Widens the range to these values.
  void include(std::span<const double> values);
  void include(double value);
  void include(const std::vector<Mark>& marks);

 private:
  friend class Scale;

  Axis axis_;
  double low_ = std::numeric_limits<double>::infinity();  // Logarithms, on a log axis.
  double high_ = -std::numeric_limits<double>::infinity();
};

/// Maps an axis's values to [0, 1].
class Scale {
 public:
  /// Leaves `margin`, a share of the range, free at each end that the axis does not fix.
  Scale(const Extent& extent, double margin);

  /// Where a value lies: outside [0, 1] if it is out of range, and NaN if the axis cannot show it.
  [[nodiscard]] double share(double value) const;

  /// The value at a share.
  [[nodiscard]] double value(double share) const;

  /// Round values within the range, at most about `most` of them, each with its label.
  [[nodiscard]] std::vector<Mark> ticks(int most) const;

  [[nodiscard]] const Axis& axis() const { return axis_; }

 private:
  Axis axis_;
  double low_;
  double high_;
};

}  // namespace dualis::report
