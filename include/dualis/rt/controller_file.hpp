#pragma once

#include <filesystem>

#include "dualis/rt/control_law.hpp"

namespace dualis::rt {

/// Reads a file that `dualis design` wrote. Throws `InputError` if it is malformed or carries no certificate.
ControlLaw load_controller(const std::filesystem::path& path);

}  // namespace dualis::rt
