#pragma once

#include <memory>

#include "logs/rows.hpp"

namespace dualis::logs {

/// Opens a log in whichever format its first bytes show. Throws an `InputError` that names a format which is not read,
/// with the way to convert it.
std::unique_ptr<LogFile> open_log(const LogSource& source);

}  // namespace dualis::logs
