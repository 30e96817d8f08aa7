#pragma once

#include <vector>

#include "dualis/offline/sample_source.hpp"

namespace dualis::trust {

/// All the rows of another source, in memory. It gives chosen stretches of them, and at first all.
class HeldSamples final : public SampleSource {
 public:
  struct Stretch {
    std::size_t first, end;
  };

  /// `source` must outlive it. Throws `InputError` beyond 1 GB, with `purpose` as in "logs for a range".
  HeldSamples(SampleSource& source, const char* purpose);

  /// A column for each row, with its measurements and then its inputs.
  [[nodiscard]] Eigen::Map<Matrix> numbers();
  [[nodiscard]] std::size_t log_of(std::size_t row) const { return rows_[row].log; }

  void choose(std::vector<Stretch> stretches);
  /// Asks a fit for this period.
  void decimate(int factor);
  /// From now on it has only these of the source's inputs, by rising place, and all count as ones that can be set.
  void keep_inputs(const std::vector<Index>& places);

  [[nodiscard]] const std::vector<std::string>& states() const override { return source_.states(); }
  [[nodiscard]] const std::vector<std::string>& inputs() const override { return inputs_; }
  [[nodiscard]] std::size_t disturbances() const override { return places_.empty() ? source_.disturbances() : 0; }
  std::optional<LogSample> next() override;
  [[nodiscard]] bool rewind() override;
  [[nodiscard]] LogSummary summary() const override { return summary_; }
  [[nodiscard]] std::string place(std::size_t log, std::int64_t line) const override {
    return source_.place(log, line);
  }

 private:
  struct Row {
    bool follows;
    std::size_t log;
    std::int64_t line;
  };

  SampleSource& source_;
  std::size_t width_;
  std::vector<double> numbers_;
  std::vector<Row> rows_;
  LogSummary summary_;
  std::vector<Stretch> chosen_;
  std::size_t stretch_ = 0, offset_ = 0;
  std::vector<std::string> inputs_;
  std::vector<Index> places_;  // Empty for all.
  Vector kept_;
};

}  // namespace dualis::trust
