#include "logs/text/line_reader.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "dualis/offline/log.hpp"
#include "dualis/support/error.hpp"
#include "logs/cells.hpp"

namespace dualis::logs {
namespace {

constexpr std::size_t block_bytes = std::size_t{1} << 16;

// A quote that does not close within this many bytes is taken as a plain character.
constexpr std::size_t max_quoted_bytes = 4096;

bool is_separator(char c) { return c == ',' || c == ';' || c == '\t' || c == '|' || c == '\n'; }

// Where the first line of `text` ends, if the line breaks inside its quoted cells do not count.
std::size_t end_beyond_quotes(std::string_view text, std::size_t end) {
  std::size_t open = text.substr(0, end).find('"');
  while (open != std::string_view::npos) {
    std::size_t resume = open + 1;
    const std::size_t before = text.substr(0, open).find_last_not_of(' ');
    if (before == std::string_view::npos || is_separator(text[before])) {
      const std::size_t close = closing_quote(text.substr(0, open + max_quoted_bytes), open);
      if (close != std::string_view::npos &&
          (close < end || close + 1 == text.size() || is_separator(text[close + 1]))) {
        if (close > end) end = std::min(text.find('\n', close), text.size());
        resume = close + 1;
      }
    }
    open = text.substr(0, end).find('"', resume);
  }
  return end;
}

}  // namespace

std::string_view without_monitor_stamp(std::string_view line) {
  constexpr std::string_view shape = "00:00:00.000 ->";
  if (line.size() < shape.size() || line[2] != ':' || line[shape.size() - 1] != '>') return line;
  const auto fits = [](char wanted, char seen) { return wanted == '0' ? is_digit(seen) : wanted == seen; };
  if (!std::equal(shape.begin(), shape.end(), line.begin(), fits)) return line;
  line.remove_prefix(shape.size());
  return line.substr(line.starts_with(' ') ? 1 : 0);
}

LineReader::LineReader(std::istream& stream, std::string name, std::string_view head)
    : stream_(stream), name_(std::move(name)), block_(block_bytes, '\0') {
  if (head.empty()) return;
  decoder_.emplace(head, name_);
  decoder_->append(head, text_);
}

void LineReader::fill(std::size_t wanted) {
  text_.erase(0, position_);
  dropped_ = dropped_ || position_ > 0;
  position_ = 0;
  while (text_.size() < wanted && stream_) {
    stream_.read(block_.data(), static_cast<std::streamsize>(block_.size()));
    const std::string_view bytes(block_.data(), static_cast<std::size_t>(stream_.gcount()));
    if (!decoder_) decoder_.emplace(bytes, name_);
    decoder_->append(bytes, text_);
  }
  if (stream_.bad()) throw std::runtime_error(name_ + ": reading failed");
}

std::optional<std::string_view> LineReader::next() {
  // With more than the longest line always at hand, no line straddles a refill.
  constexpr std::size_t margin = max_log_line_bytes + 2 * max_quoted_bytes;
  static_assert(3 * margin > max_preamble_bytes, "The first fill must last for the preamble, or `restart` fails.");
  if (stream_ && text_.size() - position_ < margin) fill(4 * margin);
  if (position_ >= text_.size()) return std::nullopt;

  const std::string_view rest = std::string_view(text_).substr(position_, margin);
  const std::size_t first_break = std::min(rest.find('\n'), rest.size());
  const std::size_t end = rest.starts_with('#') ? first_break : end_beyond_quotes(rest, first_break);
  line_ = next_line_;
  next_line_ += 1 + std::count(rest.begin() + first_break, rest.begin() + end, '\n');
  if (end > max_log_line_bytes)
    refuse(fmt::format("the line is longer than the limit of {} bytes", max_log_line_bytes));
  start_ = position_;
  position_ += end + 1;
  return without_monitor_stamp(rest.substr(0, end));
}

void LineReader::put_back() {
  position_ = start_;
  next_line_ = line_;
}

void LineReader::restart() {
  start_ = position_ = 0;
  line_ = 0;
  next_line_ = 1;
}

std::string_view LineReader::preview() const {
  const std::string_view ahead = std::string_view(text_).substr(std::min(position_, text_.size()), block_bytes);
  return ahead.substr(0, ahead.rfind('\n') + 1);
}

void LineReader::refuse(std::string_view reason) const {
  throw InputError(fmt::format("{}, line {}: {}", name_, line_, reason));
}

}  // namespace dualis::logs
