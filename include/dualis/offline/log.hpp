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

#include "dualis/offline/option.hpp"
#include "dualis/offline/sample_source.hpp"

namespace dualis {

inline constexpr std::size_t max_log_line_bytes = std::size_t{1} << 20;  ///< The longest line of a log.
inline constexpr std::size_t max_log_columns = 16384;                    ///< The most cells in a line.
inline constexpr std::int64_t max_log_preamble_lines = 1000;             ///< The most lines before the first row.
inline constexpr int max_decimation = 1'000'000;  ///< The most rows that one sample may stand for.
inline constexpr std::size_t max_log_array_bytes = std::size_t{1} << 30;  ///< Of a file's arrays, once unpacked.
inline constexpr std::size_t max_joined_logs = 64;                        ///< The most logs that are open at once.
inline constexpr std::size_t max_join_messages = std::size_t{1} << 20;    ///< Of one signal, held at once for a join.

/// What separates a number's fraction from its whole part. The other mark may then group its thousands.
enum class DecimalMark { detect, point, comma };

/// Which columns of the logs to read, and how. A column is given by its name, by its number from 1, or as FILE:COLUMN.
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
  /// Asks a fit to keep every so many measurements, each with the mean of the inputs until the next. The model's period
  /// grows as much.
  int decimate = 1;
  bool inputs_first = false;   ///< Each row's inputs were applied before its measurement, and not after.
  bool auto_decimate = false;  ///< In place of `decimate`: the fit chooses it, from the machine's response.
  std::vector<std::string> disturbances{};  ///< Signals that are measured and cannot be set.
};

inline constexpr Option::Words<double, 7> time_unit_words{
    {{"s", 1}, {"ms", 1e-3}, {"us", 1e-6}, {"ns", 1e-9}, {"min", 60}, {"h", 3600}, {"d", 86400}}};
inline constexpr Option::Words<DecimalMark, 2> decimal_words{
    {{"point", DecimalMark::point}, {"comma", DecimalMark::comma}}};

/// Its options by name, but for the lists of signals.
inline OptionTable option_table(LogOptions& options) {
  using enum Option::Reach;
  using Number = Option::Number;
  constexpr Option::Range starts{0, Option::positive.most, "at least 0: it counts seconds from the first row"};
  return {
      {"time", &options.time, flag, "COLUMN", "Column of times, which gives the period and shows gaps"},
      {"dt", Number{&options.dt, Option::positive}, flag, "SECONDS", "The period, if all rows are consecutive", nullptr,
       "time"},
      {"run", &options.run, flag, "COLUMN", "Column whose value changes where a new run starts"},
      {"time_unit", Option::Word(&options.time_unit, &time_unit_words), flag, "",
       "Unit of numeric times (the one in the column's name, or s)", "time"},
      {"tick", Number{&options.time_unit, Option::positive}, flag, "SECONDS", "Seconds in one count of numeric times",
       "time", "time_unit"},
      {"decimal", Option::Word(&options.decimal, &decimal_words), flag, "",
       "The decimal mark, where the log leaves it in doubt"},
      {"from", Number{&options.from, starts}, flag, "SECONDS",
       "Leave out the rows before this time, counted from the first row"},
      {"to", Number{&options.to, Option::seconds}, flag, "SECONDS", "Leave out the rows after this time"},
      {"decimate", Option::Count{&options.decimate, 1, max_decimation, &options.auto_decimate}, flag, "N|auto",
       "Keep every Nth measurement, for a controller at N times the period; auto suits that to the machine"},
      {"inputs_first", &options.inputs_first, flag, "", "Each row's inputs were applied before its measurement"},
  };
}

/// One log: a file, or a stream that outlives the reader.
struct LogSource {
  std::string name;                ///< The path of the file, or what to call the stream in messages.
  std::istream* stream = nullptr;  ///< Read instead of a file, if given.
};

/// Reads logs one after another, row by row, and joins those that each hold some of the columns. Text takes bounded
/// memory, and the arrays of a MAT-file or a NumPy file are held whole. Everything it throws for a bad log is an
/// `InputError` that names the place and the cause.
class LogReader : public SampleSource {
 public:
  /// Checks the options. Each file is opened when its turn comes.
  LogReader(std::vector<LogSource> sources, LogOptions options);
  LogReader(LogReader&&) noexcept;
  LogReader& operator=(LogReader&&) noexcept;
  ~LogReader() override;

  [[nodiscard]] const std::vector<std::string>& states() const override { return options().states; }
  [[nodiscard]] const std::vector<std::string>& inputs() const override { return options().inputs; }
  [[nodiscard]] std::size_t disturbances() const override { return options().disturbances.size(); }

  /// The next complete row, or nothing after the last.
  std::optional<LogSample> next() override;

  /// Starts again, and returns true, if every log is a file that can be read a second time.
  [[nodiscard]] bool rewind() override;

  /// The counts and the period, final once `next` has returned nothing.
  [[nodiscard]] LogSummary summary() const override;

  /// The options it was given, with the disturbances after the inputs too.
  [[nodiscard]] const LogOptions& options() const;

  /// A row's place for a message, such as "arm.csv, line 12".
  [[nodiscard]] std::string place(std::size_t log, std::int64_t line) const override;

 private:
  class State;
  std::unique_ptr<State> state_;
};

/// A reader of one file, or of standard input if the path is "-".
LogReader read_log(const std::filesystem::path& path, LogOptions options);

/// A reader of several. Each that has all the columns is a run of its own.
LogReader read_logs(const std::vector<std::filesystem::path>& paths, LogOptions options);

}  // namespace dualis
