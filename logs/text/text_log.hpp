#pragma once

#include <memory>

#include "logs/text/table.hpp"

namespace dualis::logs {

/// A log that is text: a table with a column for each signal, or else one with a row for each value, which names its
/// signal in one column.
std::unique_ptr<LogFile> text_file(std::shared_ptr<TextStream> text);

}  // namespace dualis::logs
