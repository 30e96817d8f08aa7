#pragma once

#include "dualis/rt/control_law.hpp"
#include "support/json_fields.hpp"

namespace dualis::rt {

/// A model's "log".
Coverage coverage_from_json(const file::JsonField& object, std::size_t states, std::size_t inputs);
file::Json coverage_to_json(const Coverage& coverage);

/// A controller's "rough".
RoughLaw rough_from_json(const file::JsonField& object, const Signals& signals);
file::Json rough_to_json(const RoughLaw& rough, const Signals& signals);

}  // namespace dualis::rt
