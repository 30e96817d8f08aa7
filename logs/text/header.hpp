#pragma once

#include <optional>
#include <string>
#include <vector>

#include "logs/text/layout.hpp"
#include "logs/text/line_reader.hpp"

namespace dualis::logs {

/// The layout that this line gives if it is a header with all the wanted names. It may be written as a comment.
std::optional<Layout> match_header(std::string_view line, const std::vector<std::string>& wanted,
                                   const LineReader& lines);

/// Reads past any title, the header and a line of units, and leaves `lines` at the first row. The first `numeric`
/// of the wanted columns hold numbers. Throws an `InputError` that lists the columns if a name is not among them.
Layout find_layout(LineReader& lines, const std::vector<std::string>& wanted, std::size_t numeric);

/// Which of these names the log has, going by the line that has most of them. It leaves `lines` at the start.
std::vector<bool> names_held(LineReader& lines, const std::vector<std::string>& names);

}  // namespace dualis::logs
