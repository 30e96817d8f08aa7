#pragma once

#include <atomic>
#include <deque>
#include <vector>

#include "dualis/offline/fit.hpp"
#include "offline/assess/wild_readings.hpp"

namespace dualis::trust {

/// The samples of another source, unwrapped, and without those that hold a wild reading. No pair crosses one of them.
class Screened final : public SampleSource {
 public:
  /// `source` must outlive it. It heeds the options' `wrap`, `keep_wild` and `cancel`.
  Screened(SampleSource& source, const FitOptions& options);

  [[nodiscard]] const std::vector<std::string>& states() const override { return source_->states(); }
  [[nodiscard]] const std::vector<std::string>& inputs() const override { return source_->inputs(); }
  std::optional<LogSample> next() override;
  [[nodiscard]] bool rewind() override;
  [[nodiscard]] LogSummary summary() const override;
  [[nodiscard]] std::string place(std::size_t log, std::int64_t line) const override {
    return source_->place(log, line);
  }

 private:
  bool read_stretch();

  SampleSource* source_;
  FitOptions options_;
  std::size_t ny_;
  std::size_t width_;
  std::vector<double> wrap_;  // As in a model.
  WildReadings finder_;
  std::vector<double> values_;  // Of the stretch, as are the next two.
  std::vector<int> depth_;
  std::vector<std::pair<std::size_t, std::int64_t>> places_;
  std::deque<Reading> wild_;  // From `position_` on.
  std::size_t position_ = 0;  // Of the next sample to give,
  std::size_t judged_ = 0;    // and of the first that is not yet judged.
  bool ended_ = false;
  bool broken_ = false;  // The last sample was left out.
  std::int64_t wild_rows_ = 0;
  std::vector<std::string> first_wild_;
};

/// Warns of the rows that were left out, if any.
void warn_of_wild_readings(const LogSummary& log, Model& model);

}  // namespace dualis::trust
