#pragma once

#include <optional>
#include <string>
#include <vector>

#include "offline/log/cells.hpp"
#include "offline/log/line_reader.hpp"

namespace dualis::logs {

/// Where a log keeps the wanted columns.
struct Layout {
  Delimiter delimiter = Delimiter::comma;
  std::vector<std::string> names;    ///< Of all columns.
  std::vector<std::size_t> columns;  ///< For each wanted name, its index in `names`.
};

/// Whether a line, without blanks before it, is a comment.
bool is_comment(std::string_view line);

/// The text of a comment. Any other line stays as it is.
std::string_view without_comment_mark(std::string_view line);

/// How many of the first `numeric` wanted columns hold a number in this row.
std::size_t count_numbers(const Cells& cells, const Layout& layout, std::size_t numeric);

/// The layout that this line gives if it is a header with all the wanted names. It may be written as a comment.
std::optional<Layout> match_header(std::string_view line, const std::vector<std::string>& wanted,
                                   const LineReader& lines);

/// Reads past any title, the header and a line of units, and leaves `lines` at the first row. The first `numeric`
/// of the wanted columns hold numbers. Throws an `InputError` that lists the columns if a name is not among them.
Layout find_header(LineReader& lines, const std::vector<std::string>& wanted, std::size_t numeric);

}  // namespace dualis::logs
