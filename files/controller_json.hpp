#pragma once

#include "dualis/offline/controller_file.hpp"
#include "support/json_fields.hpp"

namespace dualis::file {

/// A controller file from its object, at the root of a document or inside it.
ControllerFile controller_from_json(const JsonField& root);

}  // namespace dualis::file
