#pragma once

#include "dualis/rt/control_law.hpp"

// What follows from a law's guide.
namespace dualis::rt {

/// The longest memory that a guide may have.
inline constexpr std::size_t max_load_memory = 1 << 20;

/// The `doubt` of a fitted model's guide. A log that certifies a peak of 2 knows the gain about this well.
inline constexpr double fitted_doubt = 0.2;

/// Throws `InputError` unless the law's guide and friction fit it, and their numbers are in order. The rest of the law
/// must be valid.
void validate_guide(const ControlLaw& law);

/// The same for friction alone.
void validate(const std::vector<Friction>& friction, std::size_t states, std::size_t inputs);

/// Where the reference of one signal may go.
struct Bounds {
  double low;
  double high;
  /// A state comes to rest this much further inside, since a move away from a limit may begin towards it. An input's
  /// moves stay this far inside while they have room to.
  double margin;
};
Bounds bounds_of(const ControlLaw& law, std::size_t signal) noexcept;

/// The most that the reference of an input may change by in one step.
double largest_change(const ControlLaw& law, std::size_t input) noexcept;

}  // namespace dualis::rt
