#pragma once

#include <array>
#include <string>
#include <string_view>
#include <vector>

namespace dualis::file {

/// The most cells in a line.
inline constexpr std::size_t max_cells = 16384;

/// What separates the cells of a line.
enum class Delimiter : char {
  comma = ',',
  semicolon = ';',
  tab = '\t',
  bar = '|',
  wide_blank = 'w',  ///< Two or more blanks, as between aligned names that hold spaces.
  blank = ' ',       ///< Any run of spaces and tabs.
};

/// All of them, in the order in which they are tried.
inline constexpr std::array delimiters{Delimiter::semicolon, Delimiter::tab,        Delimiter::comma,
                                       Delimiter::bar,       Delimiter::wide_blank, Delimiter::blank};

/// The cells of a line, as views into it.
using Cells = std::vector<std::string_view>;

/// Splits a line, dropping the blanks and the quotes around each cell. Doubled quotes stay doubled.
/// Stops at one cell more than `max_cells`.
void split(std::string_view line, Delimiter delimiter, Cells& cells);

/// The names in a list such as `angle,"rate, filtered"`, which is quoted like a line of CSV.
std::vector<std::string> split_names(std::string_view list);

/// The position of the quote that closes the one at `open`, or npos.
std::size_t closing_quote(std::string_view text, std::size_t open);

/// Without blanks at either end.
std::string_view trimmed(std::string_view text);

/// With ASCII letters in lower case.
std::string lower_case(std::string_view text);

/// Replaces every occurrence of `from`.
void replace_all(std::string& text, std::string_view from, std::string_view to);

/// Whether it is one of 0 to 9, in any locale.
inline bool is_digit(char c) { return c >= '0' && c <= '9'; }

}  // namespace dualis::file
