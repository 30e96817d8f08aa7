#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "dualis/offline/matrix.hpp"

namespace dualis {

/// One complete row. Its spans are valid until the next row is read.
struct LogSample {
  std::span<const double> measurement;
  std::span<const double> input;
  bool follows = false;  ///< It comes one period after the sample before it, in the same run.
  std::size_t log = 0;   ///< Index of its source.
  std::int64_t line = 0;
};

/// What the logs have held so far.
struct LogSummary {
  std::int64_t rows = 0;              ///< Rows below the header, without blank lines and comments.
  std::int64_t runs = 0;              ///< Logs, changes of the run's label, and repeated headers.
  std::int64_t incomplete_rows = 0;   ///< Left out, since a used cell is empty, NaN or missing.
  std::int64_t gaps = 0;              ///< Steps in time longer than 1.5 periods.
  std::int64_t backward_steps = 0;    ///< Steps in time shorter than half a period: restarts and repeats.
  std::string first_incomplete{};     ///< The place of the first incomplete row, if any.
  std::string first_time_break{};     ///< The place of the first gap or backward step, if any.
  std::optional<double> dt{};         ///< As given, or the mean of the regular steps, without digits that are jitter.
  std::optional<double> jitter{};     ///< Standard deviation of the regular steps in seconds, given a time column.
  std::optional<double> bare_time{};  ///< The first time, if it is a number of no stated unit and was taken as seconds.
  int decimate = 1;                   ///< Rows to a sample. `dt` and `jitter` are those of the rows.
  bool auto_decimate = false;         ///< A source sets this or `decimate`, to ask a fit for that.
  /// With decimation, for each input: the share of its standard deviation that lay within the blocks.
  std::vector<double> varied_within{};
  std::vector<std::string> joins{};       ///< Sentences on how rows were joined, turned round or timed, if any were.
  std::int64_t stale_rows = 0;            ///< Left out of a join, since a signal had no recent value.
  std::string first_stale{};              ///< The place of the first of those.
  std::int64_t wild_rows = 0;             ///< Left out by `fit` and `assess`, for a wild reading.
  std::vector<std::string> first_wild{};  ///< The places of the first of those, each with its column and value.
};

/// Samples in order of time, which `fit` and `assess` read once, or twice to choose the lags of a long log.
class SampleSource {
 public:
  virtual ~SampleSource() = default;

  /// The names of a sample's measurements, and of its inputs.
  [[nodiscard]] virtual const std::vector<std::string>& states() const = 0;
  [[nodiscard]] virtual const std::vector<std::string>& inputs() const = 0;
  /// So many of those inputs, at their end, are measured disturbances.
  [[nodiscard]] virtual std::size_t disturbances() const { return 0; }

  /// The next sample, whose numbers are all finite, or nothing after the last.
  virtual std::optional<LogSample> next() = 0;

  /// Starts again and returns true, if it can.
  [[nodiscard]] virtual bool rewind() = 0;

  /// The counts and the period, final once `next` has returned nothing.
  [[nodiscard]] virtual LogSummary summary() const = 0;

  /// A sample's place for a message, such as "arm.csv, line 12".
  [[nodiscard]] virtual std::string place(std::size_t log, std::int64_t line) const = 0;

 protected:
  SampleSource() = default;
  SampleSource(const SampleSource&) = default;
  SampleSource& operator=(const SampleSource&) = default;
};

/// Consecutive samples in memory. One with a number that is not finite is left out, and no pair crosses it.
class SampleArray final : public SampleSource {
 public:
  /// Each row of `samples` holds the states and then the inputs. Throws `InputError` if it has another width.
  SampleArray(const Matrix& samples, std::vector<std::string> states, std::vector<std::string> inputs,
              std::optional<double> dt);

  [[nodiscard]] const std::vector<std::string>& states() const override { return states_; }
  [[nodiscard]] const std::vector<std::string>& inputs() const override { return inputs_; }
  std::optional<LogSample> next() override;
  [[nodiscard]] bool rewind() override;
  [[nodiscard]] LogSummary summary() const override { return summary_; }
  [[nodiscard]] std::string place(std::size_t log, std::int64_t line) const override;

 private:
  Matrix columns_;  // One sample to each.
  std::vector<std::string> states_, inputs_;
  LogSummary summary_;
};

}  // namespace dualis
