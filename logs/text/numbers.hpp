#pragma once

#include <charconv>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "dualis/offline/log.hpp"

namespace dualis::logs {

/// Whether the text starts with one of the errors that a spreadsheet shows in a cell, such as "#DIV/0!".
bool starts_with_cell_error(std::string_view text);

/// Whether a cell is empty, such an error, or one of the usual words for a missing value.
bool is_missing(std::string_view cell);

/// Whether a cell is a number under either decimal mark.
bool is_number(std::string_view cell);

/// A cell such as "21.5 °C" or "40%", as its number and its unit. Any other cell has no unit.
std::pair<std::string_view, std::string_view> split_unit(std::string_view cell);

/// 1 for "on" or "true", and 0 for "off" or "false".
std::optional<double> switch_value(std::string_view cell);

/// Whether a cell is a number, with or without a unit, or such a word.
bool is_reading(std::string_view cell);

/// Reads the numbers of one log, whatever the locale.
///
/// "1,234" is a fraction or a thousand. The log's other numbers decide, and where they do not, or contradict the
/// reading that was taken, `doubt` says so.
class NumberReader {
 public:
  /// `comma_is_usual` holds for a log with semicolons, where a comma needs no proof to be the decimal mark.
  NumberReader(DecimalMark mark, bool comma_is_usual);

  /// The cell's value, which may be NaN or infinite, or nothing if it is no number.
  std::optional<double> read(std::string_view cell) {
    // Nearly all cells are plain, and this is where reading spends its time.
    double value = 0;
    const auto [end, error] = std::from_chars(cell.data(), cell.data() + cell.size(), value);
    const bool plain = error == std::errc() && end == cell.data() + cell.size();
    if (plain && (point_.is_decimal || cell.find('.') == std::string_view::npos)) return value;
    return read_any(cell, true);
  }

  /// Learns the decimal mark from a cell that is still to be read.
  void look_ahead(std::string_view cell);

  /// A cell that may have been misread, judged by all that were read. Call it after the last.
  [[nodiscard]] std::optional<std::string> doubt() const;

 private:
  // What is known of the point, or of the comma.
  struct Mark {
    bool is_decimal = false;
    std::string taken_as_fraction;   // The first ambiguous cell that was read so.
    std::string taken_as_thousands;  // Likewise.
  };

  std::optional<double> read_any(std::string_view cell, bool keep_doubt);
  bool is_fraction(std::string_view number, std::size_t at, bool keep_doubt);
  Mark& mark(char c) { return c == '.' ? point_ : comma_; }

  Mark point_;
  Mark comma_;
  bool given_;
  bool comma_is_usual_;
};

}  // namespace dualis::logs
