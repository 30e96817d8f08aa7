#pragma once

#include <memory>
#include <string>

#include "logs/rows.hpp"

namespace dualis::logs {

/// A log's rows with the oldest first, each with a time of its own. With `fraction`, each stamp is that of the options'
/// time column plus this one's, which counts the unit in its name.
std::unique_ptr<Rows> rows_in_time(LogFile& file, LogOptions options, const std::optional<std::string>& fraction,
                                   const std::string& name);

}  // namespace dualis::logs
