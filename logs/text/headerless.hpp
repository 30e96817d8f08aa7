#pragma once

#include <optional>
#include <string>
#include <vector>

#include "logs/text/layout.hpp"
#include "logs/text/line_reader.hpp"

// The layouts that need no header. Each function reads from the start of the log.
namespace dualis::logs {

/// For columns that are all given by number. It leaves `lines` at the first row, or at the start if there is no row
/// with numbers in the first `numeric` of them. Throws `InputError` if the rows are too short.
std::optional<Layout> numbered_layout(LineReader& lines, const std::vector<std::string>& wanted, std::size_t numeric);

/// For rows that label each value, as for an Arduino's plotter. It has no names if the log is of another kind, and
/// leaves `lines` at the start.
Layout labelled_layout(LineReader& lines, const std::vector<std::string>& wanted);

}  // namespace dualis::logs
