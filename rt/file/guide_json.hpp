#pragma once

#include "dualis/rt/control_law.hpp"
#include "support/json_fields.hpp"

namespace dualis::rt {

/// The "governor" of a controller file, for a law that has its names. Its sizes agree, but it is not validated.
Guide guide_from_json(const file::JsonField& object, const ControlLaw& law);

/// That object, for a valid law with a guide.
file::Json guide_to_json(const ControlLaw& law);

/// The same for its friction, which a model's file holds too.
std::vector<Friction> friction_from_json(const file::JsonField& list, const Signals& signals);
file::Json friction_to_json(const std::vector<Friction>& friction, const Signals& signals);

}  // namespace dualis::rt
