#pragma once

#include <istream>
#include <memory>
#include <span>

#include "logs/rows.hpp"
#include "logs/text/layout.hpp"
#include "logs/text/line_reader.hpp"
#include "logs/text/numbers.hpp"

namespace dualis::logs {

/// Lines, and the stream that they come from unless that is the caller's.
struct TextStream {
  std::unique_ptr<std::istream> owned;
  LineReader lines;
};

/// A log that is text.
std::unique_ptr<LogFile> text_file(std::unique_ptr<TextStream> text);

/// Its rows.
class Table final : public Rows {
 public:
  /// Reads up to the first row.
  Table(std::unique_ptr<TextStream> text, const LogOptions& options);

  std::optional<Row> next(std::span<double> values) override;

 private:
  void learn_from_first_rows();
  bool read_cells(std::span<double> values, Timestamp& time);
  bool read_message(std::span<double> values, Timestamp& time);
  [[nodiscard]] bool has_misspelt_number() const;
  [[nodiscard]] bool sums_up() const;
  [[nodiscard]] bool is_no_sample() const;
  bool read_time(std::string_view cell, Timestamp& time);
  bool adopt_header(std::string_view line, bool comment);
  void check_unreadable_row();
  void check_width() const;
  [[nodiscard]] std::string_view cell(std::size_t wanted) const {
    return layout_.columns[wanted] < cells_.size() ? cells_[layout_.columns[wanted]] : std::string_view();
  }

  LogOptions options_;
  std::vector<std::string> wanted_;  // The states, the inputs, and the time and the run if they are given.
  std::size_t numeric_;              // States and inputs.
  std::unique_ptr<TextStream> text_;
  LineReader& lines_;
  Layout layout_;
  NumberReader numbers_;
  std::optional<double> time_unit_;
  std::size_t least_cells_ = 0;  // A row with fewer has lost one, and the rest may have moved.
  Cells cells_;
  std::string run_label_;
  bool new_run_ = true;
};

}  // namespace dualis::logs
