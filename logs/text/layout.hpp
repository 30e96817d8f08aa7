#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "logs/cells.hpp"

namespace dualis::logs {

/// Where a text log keeps the wanted columns.
struct Layout {
  /// What tells its columns apart.
  enum class Kind {
    headed,    ///< A header.
    numbered,  ///< Their positions alone. The names may be empty.
    labelled,  ///< A label before each value, as in "speed:1.5,volts:3".
  };

  Delimiter delimiter = Delimiter::comma;
  std::vector<std::string> names;    ///< Of all columns.
  std::vector<std::size_t> columns;  ///< For each wanted name, its index in `names`.
  Kind kind = Kind::headed;
  bool line_for_each = false;  ///< No labelled line holds all the wanted values, so a row ends where a label returns.
};

/// Whether a line, without blanks before it, is a comment.
bool is_comment(std::string_view line);

/// The text of a comment. Any other line stays as it is.
std::string_view without_comment_mark(std::string_view line);

/// Whether a line holds nothing but delimiters, as a spreadsheet's empty row does, or the end of a matrix.
bool is_blank_line(std::string_view line);

/// The name in a header's cell.
std::string column_name(std::string_view cell);

/// Splits a line, without the semicolon and the brackets that make it a row of a matrix in MATLAB or Python.
void split_cells(std::string_view line, Delimiter delimiter, Cells& cells);

/// Splits a row into the layout's columns. Those that a labelled row does not mention are empty.
void split_row(std::string_view line, const Layout& layout, Cells& cells);

/// The labels in a line such as "speed:1.5,volts:3" or "speed = 1.5  volts = 3", as far as they have numbers.
std::vector<std::string> labels_in(std::string_view line);

/// How many of the first `numeric` wanted columns hold a number in this row.
std::size_t count_numbers(const Cells& cells, const Layout& layout, std::size_t numeric);

}  // namespace dualis::logs
