#pragma once

#include <filesystem>

#include "dualis/rt/control_law.hpp"

namespace dualis::rt {

/// Reads a file that `dualis design` wrote. Throws `InputError` if it is malformed, carries no certificate, or
/// was changed after it was sealed.
ControlLaw load_controller(const std::filesystem::path& path);

}  // namespace dualis::rt
