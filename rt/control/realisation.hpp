#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "dualis/rt/control_law.hpp"
#include "rt/control/kernel.hpp"

namespace dualis::rt {

/// Φu Φx⁻¹ of a valid law, packed for a kernel in one aligned block. It knows nothing of lags, integrators or faults.
class Realisation {
 public:
  /// The history starts empty, and the reference and the bias at zero.
  Realisation(const ControlLaw& law, Simd simd);
  Realisation(const Realisation&) = delete;
  Realisation& operator=(const Realisation&) = delete;

  /// Writes the unclamped command for design state `x`, and returns whether it is finite and within the limits.
  bool respond(const double* x, double* u) noexcept { return kernel_.respond(filter_, x, u); }
  /// Adds the last response to the history.
  void advance() noexcept { kernel_.advance(filter_); }
  /// Empties the history.
  void forget() noexcept;
  /// Copies the history of a realisation of the same taps.
  void copy_history(const Realisation& other) noexcept;

  /// The design state at the operating point.
  [[nodiscard]] std::span<double> reference() const noexcept { return {filter_.reference, filter_.states}; }
  /// The command at the operating point.
  [[nodiscard]] std::span<double> bias() const noexcept { return {filter_.bias, filter_.inputs}; }
  /// The block that holds it all.
  [[nodiscard]] std::span<const std::byte> memory() const noexcept { return std::as_bytes(std::span(block_)); }

 private:
  void allocate();
  void pack(const ControlLaw& law);
  void pack_pair(std::size_t row, const double* even, const double* odd);

  Filter filter_;
  Kernel kernel_;
  std::vector<double> block_;
};

}  // namespace dualis::rt
