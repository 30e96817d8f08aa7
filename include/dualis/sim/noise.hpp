#pragma once

#include <cstdint>
#include <span>

namespace dualis::sim {

/// What a stream of random numbers is for. Streams for different purposes are independent.
enum class Purpose : std::uint8_t {
  data_disturbance,  ///< On the plant while the first data is gathered.
  data_input,        ///< The excitation of that data.
  disturbance,       ///< On the plant in the loop.
  dither,            ///< The seed of the loop's dither.
  strategy,          ///< Free for a strategy's own use.
  tolerance,         ///< The trial's parameters.
  posterior,         ///< The trial's plant, if it is drawn from a fit.
  plant,             ///< Free for a plant's own use.
  measured_load,     ///< The levels of the loads that the machine reports.
};

/// The random numbers of one trial. Each is a function of the seed, the trial, its purpose and its place alone, so no
/// result depends on threads, on ranks or on what else was drawn.
struct Noise {
  std::uint64_t seed = 0;
  std::uint64_t trial = 0;

  /// Fills `values` with independent standard normal numbers, the same whenever `purpose` and `step` are.
  void normal(Purpose purpose, std::int64_t step, std::span<double> values) const noexcept;

  /// The same for numbers that are uniform between 0 and 1.
  void uniform(Purpose purpose, std::int64_t step, std::span<double> values) const noexcept;

  /// 64 random bits.
  [[nodiscard]] std::uint64_t bits(Purpose purpose) const noexcept;
};

}  // namespace dualis::sim
