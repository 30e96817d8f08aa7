#pragma once

#include <filesystem>

#include "dualis/live/rig.hpp"
#include "support/toml_fields.hpp"

namespace dualis::live {

/// The root of a rig's file, or of a scenario's. Throws `InputError`.
file::TomlField read_toml(const std::filesystem::path& path);

/// The rig that a file's root describes. Throws `InputError` with the line.
Rig rig_in(const file::TomlField& root, const std::filesystem::path& path);

}  // namespace dualis::live
