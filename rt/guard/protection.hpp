#pragma once

#include "dualis/rt/control_law.hpp"

namespace dualis::rt {

/// Throws `InputError` unless the law's guard, rough controller and coverage fit its signals.
void validate_protection(const ControlLaw& law);

/// The same for a coverage alone.
void validate(const Coverage& coverage, std::size_t states, std::size_t inputs);

}  // namespace dualis::rt
