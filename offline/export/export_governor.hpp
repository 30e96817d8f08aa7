#pragma once

#include <map>
#include <string>
#include <string_view>

#include "dualis/offline/export_c.hpp"

namespace dualis {

/// Adds the values that the templates need for a law's governor, given those for the rest. With no governor the pieces
/// of code are empty.
void add_governor_values(const rt::ControlLaw& law, Precision precision,
                         std::map<std::string_view, std::string>& values);

}  // namespace dualis
