#pragma once

#include "dualis/rt/control_law.hpp"
#include "support/json_fields.hpp"

namespace dualis::rt {

/// The "range" of a controller file, whose law is read but for that and its guards. It is not validated.
Range range_from_json(const file::JsonField& object, const ControlLaw& law);
/// The law must have a range.
file::Json range_to_json(const ControlLaw& law);

}  // namespace dualis::rt
