#pragma once

#include "dualis/rt/control_law.hpp"
#include "support/json_fields.hpp"

namespace dualis::rt {

/// The valid law in a controller file's root object, or an `InputError`. Only the taps are needed: the names default
/// to x1, x2, ... and u1, u2, ..., and the operating point to zero. Evidence that certifies nothing is dropped.
ControlLaw law_from_json(const file::JsonField& root);

/// The root object of a controller file. `law_from_json` gives back an equal law, whose predictor, guard and coverage
/// come from the file's model.
file::Json law_to_json(const ControlLaw& law);

}  // namespace dualis::rt
