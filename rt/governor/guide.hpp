#pragma once

#include "dualis/rt/control_law.hpp"

// What follows from a law's guide.
namespace dualis::rt {

/// The longest memory that a guide may have.
inline constexpr std::size_t max_load_memory = 1 << 20;

/// Throws `InputError` unless the law's guide fits it, and its numbers are in order. The rest of the law must be valid.
void validate_guide(const ControlLaw& law);

/// Where the reference of one signal may go: its limits, less the reserve.
struct Bounds {
  double low;
  double high;
  /// It comes to rest this much further inside. A move away from a limit may begin towards it, and would otherwise
  /// never start.
  double margin;
};
Bounds bounds_of(const ControlLaw& law, std::size_t signal) noexcept;

/// The most that the reference of an input may change by in one step.
double largest_change(const ControlLaw& law, std::size_t input) noexcept;

/// The tracks of model error of one signal. They follow one another, and there may be none.
struct DoubtTracks {
  std::size_t first = 0;
  std::size_t count = 0;
};
DoubtTracks doubts_of(const Guide& guide, std::size_t signal) noexcept;

}  // namespace dualis::rt
