#include "python/core/array_log.hpp"

#include <fmt/format.h>

#include <array>
#include <charconv>
#include <cmath>

#include "dualis/support/error.hpp"

namespace dualis::python {
namespace {

// A table as CSV. A number that is not finite is an empty reading, which breaks the run.
class TableText final : private std::streambuf, public std::istream {
 public:
  TableText(const std::vector<std::string>& columns, std::span<const double> values)
      : std::istream(this), width_(columns.size()), values_(values) {
    for (const std::string& column : columns) {
      text_ += '"';
      for (const char letter : column) text_.append(letter == '"' ? 2 : 1, letter);
      text_ += "\",";
    }
    text_.back() = '\n';
    offer_text();
  }

 private:
  void offer_text() { setg(text_.data(), text_.data(), text_.data() + text_.size()); }

  std::streambuf::int_type underflow() override {
    constexpr std::size_t batch_bytes = 1 << 16;  // It stays in the cache.
    std::array<char, 32> digits{};                // The longest double takes 24.
    text_.clear();
    while (next_ < values_.size() && text_.size() < batch_bytes) {
      const double value = values_[next_++];
      if (std::isfinite(value)) {
        text_.append(digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(), value).ptr);
      } else {
        text_ += "nan";
      }
      text_ += next_ % width_ == 0 ? '\n' : ',';
    }
    offer_text();
    return text_.empty() ? std::char_traits<char>::eof() : std::char_traits<char>::to_int_type(text_.front());
  }

  std::size_t width_;
  std::span<const double> values_;
  std::size_t next_ = 0;
  std::string text_;
};

// Turns the reader's "line 2", which is the first below the header, into "row 0".
std::string by_row(std::string message) {
  constexpr std::string_view mark = "the data, line ";
  constexpr std::int64_t first_line = 2;
  const std::size_t at = message.find(mark);
  if (at == std::string::npos) return message;
  std::int64_t line = 0;
  const char* end = std::from_chars(&message[at + mark.size()], message.data() + message.size(), line).ptr;
  return fmt::format("{}the data{}{}", message.substr(0, at),
                     line < first_line ? "" : fmt::format(", row {}", line - first_line), end);
}

}  // namespace

ArrayLog::ArrayLog(std::vector<std::string> columns, std::vector<std::span<const double>> tables, LogOptions options)
    : columns_(std::move(columns)), tables_(std::move(tables)), options_(std::move(options)) {
  if (columns_.empty()) throw InputError("the data has no columns");
  options_.decimal = DecimalMark::point;
  open();
}

void ArrayLog::open() {
  reader_.reset();
  streams_.clear();
  std::vector<LogSource> sources;
  for (const std::span<const double> table : tables_) {
    streams_.push_back(std::make_unique<TableText>(columns_, table));
    sources.push_back(
        {tables_.size() == 1 ? "the data" : fmt::format("run {} of the data", sources.size()), streams_.back().get()});
  }
  reader_.emplace(std::move(sources), options_);
}

std::optional<LogSample> ArrayLog::next() {
  try {
    return reader_->next();
  } catch (const InputError& error) {
    throw InputError(by_row(error.what()));
  }
}

bool ArrayLog::rewind() {
  open();
  return true;
}

LogSummary ArrayLog::summary() const {
  LogSummary summary = reader_->summary();
  summary.first_incomplete = by_row(summary.first_incomplete);
  summary.first_time_break = by_row(summary.first_time_break);
  return summary;
}

std::string ArrayLog::place(std::size_t log, std::int64_t line) const { return by_row(reader_->place(log, line)); }

}  // namespace dualis::python
