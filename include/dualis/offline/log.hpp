#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <iosfwd>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace dualis {

inline constexpr std::size_t max_log_line_bytes = std::size_t{1} << 20;  ///< The longest line of a log.
inline constexpr std::size_t max_log_columns = 16384;                    ///< The most cells in a line.
inline constexpr std::int64_t max_log_preamble_lines = 1000;             ///< The most lines before the first row.
inline constexpr int max_decimation = 1'000'000;  ///< The most rows that one sample may stand for.

/// What separates a number's fraction from its whole part. The other mark may then group its thousands.
enum class DecimalMark { detect, point, comma };

/// Which columns of a log to read, by their names in its header, and how.
struct LogOptions {
  std::vector<std::string> states{};  ///< The measurements.
  std::vector<std::string> inputs{};  ///< The inputs, each applied after the measurement in its row.
  std::optional<std::string> time{};  ///< Numbers or date-times, which give the period and show the gaps.
  std::optional<double> dt{};         ///< Instead of `time`: the period in seconds. All rows count as consecutive.
  std::optional<std::string> run{};   ///< A label that changes where a new run starts.
  /// Seconds in one unit of a numeric `time`. By default the unit that its name ends in, as in "t_ms", or else 1.
  std::optional<double> time_unit{};
  DecimalMark decimal = DecimalMark::detect;
  std::optional<double> from{};  ///< Leave out the rows before this many seconds from each log's first row,
  std::optional<double> to{};    ///< and those after this many.
  /// Keep every so many measurements, each with the mean of the inputs until the next. The period grows as much.
  int decimate = 1;
};

/// One log: a file, or a stream that outlives the reader.
struct LogSource {
  std::string name;                ///< The path of the file, or what to call the stream in messages.
  std::istream* stream = nullptr;  ///< Read instead of a file, if given.
};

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
  /// With decimation, for each input: the share of its standard deviation that lay within the blocks.
  std::vector<double> varied_within{};
};

/// Reads logs one after another, row by row, in constant memory. Everything it throws for a bad log is an `InputError`
/// that names the place and the cause.
class LogReader {
 public:
  /// Checks the options. Each file is opened when its turn comes.
  LogReader(std::vector<LogSource> sources, LogOptions options);
  LogReader(LogReader&&) noexcept;
  LogReader& operator=(LogReader&&) noexcept;
  ~LogReader();

  /// The next complete row, or nothing after the last.
  std::optional<LogSample> next();

  /// Starts again, and returns true, if every log is a file that can be read a second time.
  [[nodiscard]] bool rewind();

  /// The counts and the period, final once `next` has returned nothing.
  [[nodiscard]] LogSummary summary() const;

  /// The options it was given.
  [[nodiscard]] const LogOptions& options() const;

  /// A row's place for a message, such as "arm.csv, line 12".
  [[nodiscard]] std::string place(std::size_t log, std::int64_t line) const;

 private:
  class State;
  std::unique_ptr<State> state_;
};

/// A reader of one file, or of standard input if the path is "-".
LogReader read_log(const std::filesystem::path& path, LogOptions options);

/// A reader of several. No pair of samples joins two of them.
LogReader read_logs(const std::vector<std::filesystem::path>& paths, LogOptions options);

}  // namespace dualis
