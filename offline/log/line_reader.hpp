#pragma once

#include <cstdint>
#include <istream>
#include <optional>
#include <string>
#include <string_view>

#include "support/text_file.hpp"

namespace dualis::logs {

/// Cuts a stream in any encoding into lines, in bounded memory. A quoted cell may hold line breaks.
class LineReader {
 public:
  /// `name` stands for the stream in errors.
  LineReader(std::istream& stream, std::string name);

  /// The next line without its end, valid until the next call, or nothing after the last.
  std::optional<std::string_view> next();

  /// Makes `next` return its last line once more.
  void put_back();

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
  std::int64_t line_ = 0;
  std::int64_t next_line_ = 1;
};

}  // namespace dualis::logs
