#pragma once

#include "dualis/sim/scenario.hpp"
#include "support/toml_fields.hpp"

namespace dualis::sim {

/// As `read_scenario`, but that a key which version 1 leaves out has the default of the newest version.
Scenario read_with_todays_defaults(const file::TomlField& root, const std::filesystem::path& path);

}  // namespace dualis::sim
