#pragma once

#include <filesystem>

namespace dualis::sim {

/// Throws `InputError`, with the plugin's name, if an MJCF file or one that it includes asks for any.
void require_no_plugin(const std::filesystem::path& mjcf);

}  // namespace dualis::sim
