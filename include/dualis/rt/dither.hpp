#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace dualis::rt {

/// Excitation that is added to the commands. It is uniform, so it never exceeds √3 standard deviations.
struct Dither {
  std::vector<double> std_dev{};  ///< One entry for each input, in its units. Empty for no dither.
  std::uint64_t seed = 0;         ///< With the tick and the input, this alone decides each value.
  std::int64_t hold = 1;          ///< Ticks that each value lasts. A slow machine responds more to a longer hold.
};

/// Throws `InputError` unless the dither fits `inputs` commands, no deviation is negative and the hold is positive.
void validate(const Dither& dither, std::size_t inputs);

/// Adds a valid dither's values for `tick` to `command`, without clamping. Safe in a real-time thread.
void add_dither(const Dither& dither, std::int64_t tick, std::span<double> command) noexcept;

}  // namespace dualis::rt
