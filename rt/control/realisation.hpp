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
  /// The history starts empty, and the reference and the bias at zero. The block gets room for `spare` more numbers.
  /// The other arguments are as in `Filter`.
  Realisation(const ControlLaw& law, Simd simd, std::size_t spare, decltype(Filter::limit) limit, void* owner,
              std::size_t owner_bytes);
  Realisation(const Realisation&) = delete;
  Realisation& operator=(const Realisation&) = delete;

  /// Writes the command for design state `x`, and passes it to `limit` unless it is within the limits.
  Step respond(const double* x, double* u) noexcept { return kernel_.respond(filter_, x, u); }
  /// Adds the last response to the history.
  void advance() noexcept { kernel_.advance(filter_); }
  /// Empties the history.
  void forget() noexcept;
  /// Copies the history of a realisation of the same taps.
  void copy_history(const Realisation& other) noexcept;

  /// Changes one entry of the first tap.
  void set_gain(std::size_t input, std::size_t state, double gain) noexcept {
    output(Outputs::first_tap + state)[input] = flushed(gain);
  }

  /// The design state at the operating point.
  [[nodiscard]] std::span<double> reference() const noexcept { return {front(Front::reference), filter_.states}; }
  /// The command at the operating point.
  [[nodiscard]] std::span<double> bias() const noexcept { return {output(Outputs::bias), filter_.inputs}; }
  /// What `respond` last wrote, before any limit. The owner may overwrite it.
  [[nodiscard]] std::span<double> command() const noexcept { return {output(Outputs::command), filter_.inputs}; }
  /// The numbers that were set aside for the owner. They start on a cache line, as zeros.
  [[nodiscard]] std::span<double> spare() const noexcept { return spare_; }
  /// The kernel that it runs on.
  [[nodiscard]] const Kernel& kernel() const noexcept { return kernel_; }
  /// The block that holds it all.
  [[nodiscard]] std::span<const std::byte> memory() const noexcept { return std::as_bytes(std::span(block_)); }

 private:
  [[nodiscard]] double* front(std::size_t array) const noexcept { return filter_.front + array * filter_.pitch; }
  [[nodiscard]] double* output(std::size_t array) const noexcept { return filter_.outputs + array * filter_.inputs; }
  void allocate(std::size_t spare);
  void pack(const ControlLaw& law, std::size_t taps);
  void pack_pair(std::size_t row, const double* even, const double* odd);

  Filter filter_;
  Kernel kernel_;
  std::vector<double> block_;
  std::span<double> spare_;
};

}  // namespace dualis::rt
