#pragma once

#include <cstdint>
#include <istream>
#include <optional>
#include <string>
#include <string_view>

#include "dualis/offline/log.hpp"
#include "support/text_file.hpp"

namespace dualis::logs {

/// A line without the time that an Arduino's serial monitor puts before it, as in "10:00:00.020 -> ".
std::string_view without_monitor_stamp(std::string_view line);

/// Cuts a stream in any encoding into lines, in bounded memory, and drops a serial monitor's stamps. A quoted cell may
/// hold line breaks.
class LineReader {
 public:
  /// The most that may stand before a log's first row, besides `max_log_preamble_lines`.
  static constexpr std::size_t max_preamble_bytes = 2 * max_log_line_bytes;

  /// `name` stands for the stream in errors, and `head` is what was already read from it.
  LineReader(std::istream& stream, std::string name, std::string_view head = {});

  /// The next line without its end, valid until the next call, or nothing after the last.
  std::optional<std::string_view> next();

  /// Makes `next` return its last line once more.
  void put_back();

  /// Whether the last line ends beyond what may stand before the first row.
  [[nodiscard]] bool past_preamble() const { return line_ > max_log_preamble_lines || position_ > max_preamble_bytes; }

  /// Goes back to the first line. No line may have been read after one that was `past_preamble`.
  void restart();
  [[nodiscard]] bool can_restart() const { return !dropped_; }

  /// Some whole lines from where `next` goes on, for a look ahead.
  [[nodiscard]] std::string_view preview() const;

  /// Where the last line starts, counted from 1.
  [[nodiscard]] std::int64_t line() const { return line_; }

  /// Whether the stream ended within the last line, which may therefore be cut short.
  [[nodiscard]] bool unterminated() const { return position_ > text_.size(); }

  [[nodiscard]] const std::string& name() const { return name_; }

  /// Throws an `InputError` about the last line.
  [[noreturn]] void refuse(std::string_view reason) const;

 private:
  void fill(std::size_t wanted);

  std::istream& stream_;
  std::string name_;
  std::optional<file::TextDecoder> decoder_;
  std::string block_;
  std::string text_;
  std::size_t start_ = 0;     // Of the last line in `text_`.
  std::size_t position_ = 0;  // Of the next.
  bool dropped_ = false;      // Some of the text has been.
  std::int64_t line_ = 0;
  std::int64_t next_line_ = 1;
};

}  // namespace dualis::logs
