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

/// The rows of a log that is text.
class Table final : public Rows {
 public:
  /// Reads up to the first row.
  Table(std::shared_ptr<TextStream> text, const LogOptions& options);

  std::optional<Row> next(std::span<double> values) override;

  [[nodiscard]] bool dated_backward() const override { return dated_backward_; }

  /// The label of the last row's run.
  [[nodiscard]] const std::string& run_label() const { return run_label_; }

 private:
  std::optional<std::string_view> next_line();
  std::optional<double> read_value(std::size_t wanted);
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
  std::shared_ptr<TextStream> text_;
  LineReader& lines_;
  Layout layout_;
  NumberReader numbers_;
  std::optional<double> time_unit_;
  std::size_t least_cells_ = 0;  // A row with fewer has lost one, and the rest may have moved.
  Cells cells_;
  std::string run_label_;
  std::vector<std::optional<std::string>> units_;  // Of each state and input, once it has had a number.
  std::string record_;                             // The lines of a row that has one for each signal.
  bool dated_backward_ = false;
  bool new_run_ = true;
};

}  // namespace dualis::logs
