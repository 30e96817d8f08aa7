#pragma once

#include <istream>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "dualis/offline/log.hpp"

namespace dualis::python {

/// Tables of numbers in memory, one for each run, read as logs are. They go through the same reader, as text that is
/// made a little at a time and loses no digit. So times, gaps, windows and decimation follow the rules of a file.
/// Messages name a row by its index, from 0.
class ArrayLog final : public SampleSource {
 public:
  /// Each table is stored by rows, has a number for each of `columns`, and must outlive this.
  ArrayLog(std::vector<std::string> columns, std::vector<std::span<const double>> tables, LogOptions options);

  [[nodiscard]] const std::vector<std::string>& states() const override { return options_.states; }
  [[nodiscard]] const std::vector<std::string>& inputs() const override { return reader_->inputs(); }
  [[nodiscard]] std::size_t disturbances() const override { return options_.disturbances.size(); }
  std::optional<LogSample> next() override;
  [[nodiscard]] bool rewind() override;
  [[nodiscard]] LogSummary summary() const override;
  [[nodiscard]] std::string place(std::size_t log, std::int64_t line) const override;

 private:
  void open();

  std::vector<std::string> columns_;
  std::vector<std::span<const double>> tables_;
  LogOptions options_;
  std::vector<std::unique_ptr<std::istream>> streams_;
  std::optional<LogReader> reader_;
};

}  // namespace dualis::python
