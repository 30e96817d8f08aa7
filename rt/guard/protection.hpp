#pragma once

#include "dualis/rt/control_law.hpp"

namespace dualis::rt {

/// Throws `InputError` unless the law's guard, rough controller and coverage fit its signals.
void validate_protection(const ControlLaw& law);

/// The same for a coverage alone.
void validate(const Coverage& coverage, std::size_t states, std::size_t inputs);

/// The same for a guard alone.
void validate(const Guard& guard, std::size_t ny, std::size_t nu);

}  // namespace dualis::rt
