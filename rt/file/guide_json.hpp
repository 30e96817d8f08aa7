#pragma once

#include "dualis/rt/control_law.hpp"
#include "support/json_fields.hpp"

namespace dualis::rt {

/// The "governor" of a controller file, for a law that has its names. Its sizes agree, but it is not validated.
Guide guide_from_json(const file::JsonField& object, const ControlLaw& law);

/// That object, for a valid law with a guide.
file::Json guide_to_json(const ControlLaw& law);

}  // namespace dualis::rt
