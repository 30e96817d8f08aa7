#pragma once

#include "dualis/rt/control_law.hpp"

// What follows from a law's guide, for the governor and for exported code alike.
namespace dualis::rt {

/// A larger target could overflow on its way through the plan.
inline constexpr double largest_target = 1e100;

/// The longest memory that a guide may have.
inline constexpr std::size_t max_load_memory = 1 << 20;

/// A move that takes all the room blocks the next until its peak has passed, and the speed then sags between the two.
/// So a run of moves fills the room gradually, this many times over in the time that one takes to build up.
inline constexpr double fillings_per_move = 4;
/// The quickest move builds up over about this share of its lead.
inline constexpr double build_up_share = 0.5;
/// A first move that covers this share of the way is no part of a run.
inline constexpr double lone_move_share = 0.7;

/// A width that is no longer needed shrinks by one in this many steps, so that following stays smooth.
inline constexpr std::size_t narrowing_steps = 16;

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

}  // namespace dualis::rt
