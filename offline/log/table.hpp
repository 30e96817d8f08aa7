#pragma once

#include <fstream>
#include <span>

#include "dualis/offline/log.hpp"
#include "offline/log/header.hpp"
#include "offline/log/numbers.hpp"
#include "offline/log/timestamp.hpp"

namespace dualis::logs {

/// What a row says besides its values.
struct Row {
  std::int64_t line = 0;
  bool complete = false;  ///< Every used cell is there. If not, only `line` means anything.
  bool new_run = false;   ///< It is the first complete row of the log, under a new label, or below a new header.
  Timestamp time{};
  bool commented = false;  ///< It is not complete because it was commented out.
};

/// The rows of one log.
class Table {
 public:
  /// Opens the log and reads up to its first row. `options` must outlive the table.
  Table(const LogSource& source, const LogOptions& options);

  /// Reads the next row's states and inputs into `values`. Nothing after the last row.
  std::optional<Row> next(std::span<double> values);

 private:
  void learn_from_first_rows();
  void split_row(std::string_view line);
  bool read_cells(std::span<double> values, Timestamp& time);
  [[nodiscard]] bool is_no_sample() const;
  bool read_time(std::string_view cell, Timestamp& time);
  bool adopt_header(std::string_view line, bool comment);
  void check_unreadable_row();
  void check_width() const;
  [[nodiscard]] std::string_view cell(std::size_t wanted) const { return cells_[layout_.columns[wanted]]; }

  const LogOptions& options_;
  std::vector<std::string> wanted_;  // The states, the inputs, and the time and the run if they are given.
  std::size_t numeric_;              // States and inputs.
  std::ifstream file_;
  LineReader lines_;
  Layout layout_;
  NumberReader numbers_;
  std::optional<double> time_unit_;
  std::size_t least_cells_ = 0;  // A row with fewer has lost one, and the rest may have moved.
  Cells cells_;
  std::string run_label_;
  bool new_run_ = true;
};

}  // namespace dualis::logs
