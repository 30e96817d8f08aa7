#pragma once

#include <optional>

#include "dualis/offline/model.hpp"

namespace dualis {

/// A response that the nearest process misses by more than this share of its variance is of another kind.
inline constexpr double loosest_likeness = 0.02;

/// The process model K e^(-L s) / (1 + τ s + shape τ² s²), with its times in steps. Up to a shape of 1/4 it has two
/// lags that add up to τ, and beyond that it oscillates.
struct Process {
  double gain = 0;
  double lag = 1;
  double shape = 0;
  double dead_time = 0;
  double unexplained = 1;  ///< The share of the measurement's variance that it leaves, apart from white noise.

  /// The shorter of its lags, or a like share of its oscillation.
  [[nodiscard]] double second_lag() const;

  /// A(z⁻¹) y = B(z⁻¹) u under a held input, from the coefficient of z⁰ on. B has three that are not zero, at its end.
  [[nodiscard]] Vector denominator() const;
  [[nodiscard]] Vector numerator() const;
};

/// One unbroken run of a measurement and an input.
struct Record {
  Vector y, u;
  std::optional<double> input_before;  ///< If the machine rested before it, under this input.
};

/// The process whose responses come nearest to the records'.
Process fit_process(const std::vector<Record>& records, bool two_lags);

/// The process that comes nearest to a model's step response, from each input (columns) in each state (rows), stored by
/// columns. It is empty if the model is clearly unstable.
std::vector<Process> nearest_processes(const Model& model, bool two_lags);

}  // namespace dualis
