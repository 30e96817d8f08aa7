#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "dualis/offline/log.hpp"
#include "logs/timestamp.hpp"

namespace dualis::logs {

/// Sums of squares of anything larger could overflow. Some loggers write such numbers for "no reading".
inline constexpr double max_magnitude = 1e100;

/// No clock has counted this many seconds: it is three thousand years.
inline constexpr double max_plausible_seconds = 1e11;

/// What to say of a bare time beyond that.
inline std::string implausible_time(const std::string& time) {
  return "the time " + time + " is too large to be in seconds. Give its unit with --time-unit";
}

/// What a row says besides its values.
struct Row {
  std::int64_t line = 0;
  bool complete = false;  ///< Every used cell is there.
  bool partial = false;   ///< Or only its time is sure to be, and the values that it lacks are NaN.
  bool new_run = false;   ///< It is the first such row of the log, under a new label, or below a new header.
  Timestamp time{};
  bool commented = false;    ///< It is not complete because it was commented out.
  std::size_t part = 0;      ///< Which of the joined logs has that line.
  bool stale = false;        ///< Or because a joined signal had no recent value.
  bool of_messages = false;  ///< Its log has a row for each value, so what it lacks is not lost.
};

/// The rows of one log, or of several that are joined.
class Rows {
 public:
  Rows() = default;
  Rows(const Rows&) = delete;
  Rows& operator=(const Rows&) = delete;
  virtual ~Rows() = default;

  /// Reads the next row's states and inputs into `values`. Nothing after the last row.
  virtual std::optional<Row> next(std::span<double> values) = 0;

  /// Whether a column of times that was not asked for shows that the newest row is first.
  [[nodiscard]] virtual bool dated_backward() const { return false; }

  /// After the last row: sentences on what was done to make the rows, if that was more than reading them.
  [[nodiscard]] virtual std::vector<std::string> account() const { return {}; }
};

/// An open log, in any format.
class LogFile {
 public:
  LogFile() = default;
  LogFile(const LogFile&) = delete;
  LogFile& operator=(const LogFile&) = delete;
  virtual ~LogFile() = default;

  /// Which of these names, or numbers, it has a column for, if it is read with these options.
  virtual std::vector<bool> holds(const std::vector<std::string>& names, const LogOptions& options) = 0;

  /// Its rows, which may be asked for once. Throws an `InputError` that lists its columns if one is missing.
  virtual std::unique_ptr<Rows> rows(const LogOptions& options) = 0;

  /// What its rows are called in a message.
  [[nodiscard]] virtual const char* row_word() const = 0;
};

/// The states, the inputs, and the time and the run if they are given.
inline std::vector<std::string> wanted_names(const LogOptions& options) {
  std::vector<std::string> names = options.states;
  names.insert(names.end(), options.inputs.begin(), options.inputs.end());
  if (options.time) names.push_back(*options.time);
  if (options.run) names.push_back(*options.run);
  return names;
}

}  // namespace dualis::logs
