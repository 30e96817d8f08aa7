#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <iostream>
#include <set>
#include <utility>

#include "dualis/offline/log.hpp"
#include "dualis/support/error.hpp"
#include "logs/recordings.hpp"
#include "logs/sampling.hpp"
#include "offline/model/checks.hpp"
#include "support/text_file.hpp"

namespace dualis {
namespace {

// Rows are read in batches, because the first steps cannot be judged until their median is known.
constexpr std::size_t batch_rows = 1024;

// A row that the user names by its time is inside the window, whatever the subtraction of two stamps has rounded.
constexpr double window_slack = 1e-9;

void check_window(const LogOptions& options) {
  if (!options.from && !options.to) return;
  if (!options.time && !options.dt) throw InputError("from and to are in seconds, so they need a time column or dt");
  const double from = options.from.value_or(0);
  if (options.to && !(*options.to > from)) {
    throw InputError(fmt::format("to is {}, but must be later than from, which is {}", *options.to, from));
  }
}

void check(const std::vector<LogSource>& sources, LogOptions& options) {
  if (sources.empty()) throw InputError("there is no log to read");
  checks::sizes(std::ssize(options.states), std::ssize(options.inputs), 1);
  checks::names(options.states, options.inputs, options.disturbances);
  options.inputs.insert(options.inputs.end(), options.disturbances.begin(), options.disturbances.end());
  checks::sizes(std::ssize(options.states), std::ssize(options.inputs), 1);
  if (options.time && options.dt) throw InputError("give either a time column or dt, not both");
  if (options.time_unit && !options.time) throw InputError("a time unit needs a time column");
  if (options.time_unit) checks::positive("the time unit", *options.time_unit);
  check_ranges(option_table(options));
  check_window(options);
}

}  // namespace

class LogReader::State {
 public:
  State(std::vector<LogSource> sources, LogOptions options)
      : sources_(std::move(sources)),
        options_(std::move(options)),
        recordings_(sources_, options_),
        width_(options_.states.size() + options_.inputs.size()),
        values_(batch_rows * width_) {}

  // Where each row's input acted before its measurement, a measurement takes the input of the next row.
  std::optional<LogSample> next() {
    if (!options_.inputs_first) return next_row();
    while (const std::optional<LogSample> row = next_row()) {
      std::swap(measurement_, next_measurement_);
      next_measurement_.assign(row->measurement.begin(), row->measurement.end());
      const LogSample before = std::exchange(unaligned_, *row);
      if (row->follows) return LogSample{measurement_, row->input, before.follows, before.log, before.line};
    }
    return std::nullopt;
  }

  [[nodiscard]] const std::vector<LogSource>& sources() const { return sources_; }

  [[nodiscard]] LogSummary summary() const {
    LogSummary summary = summary_;
    summary.dt = options_.time ? sampling_.period() : options_.dt;
    summary.jitter = sampling_.jitter();
    summary.decimate = options_.decimate;
    summary.auto_decimate = options_.auto_decimate;
    return summary;
  }

  [[nodiscard]] const LogOptions& options() const { return options_; }

  [[nodiscard]] std::string place(std::size_t log, std::int64_t line) const {
    return fmt::format("{}, {} {}", sources_.at(log).name, recordings_.row_word(log), line);
  }

 private:
  struct Entry {
    std::size_t log;
    std::int64_t line;
    bool follows;  // The row before it is complete, and of the same run.
    double step;   // Seconds since that row.
  };

  std::span<double> row_values(std::size_t row) { return std::span(values_).subspan(row * width_, width_); }

  std::optional<LogSample> next_row() {
    while (position_ == batch_.size()) {
      if (!read_batch()) return std::nullopt;
    }
    const Entry& entry = batch_[position_];
    const std::span<const double> values = row_values(position_++);
    const std::size_t states = options_.states.size();
    return LogSample{values.first(states), values.subspan(states), entry.follows && is_regular(entry), entry.log,
                     entry.line};
  }

  // A row without a time counts as being where the row before it was.
  bool in_window(const logs::Row& row) {
    if (!options_.from && !options_.to) return true;
    if (options_.dt) {
      elapsed_ = *options_.dt * static_cast<double>(rows_in_log_++);
    } else if (row.complete) {
      if (!first_time_) first_time_ = row.time;
      elapsed_ = logs::seconds_between(*first_time_, row.time);
    }
    latest_ = std::max(latest_, elapsed_);
    const double slack = window_slack * std::abs(elapsed_);
    return !(options_.from > elapsed_ + slack) && !(options_.to && *options_.to < elapsed_ - slack);
  }

  void require_rows_in_window() const {
    if (summary_.rows > 0 || (!options_.from && !options_.to)) return;
    throw InputError(
        fmt::format("no row lies between from and to: they count seconds from the first row of a log, "
                    "and the last row is at {:g} s",
                    latest_));
  }

  bool read_batch() {
    if (!recording_) {
      recording_ = recordings_.next();
      if (!recording_) {
        require_rows_in_window();
        return false;
      }
      starts_run_ = true;
      calibrated_ = false;
      first_time_.reset();
      rows_in_log_ = 0;
      elapsed_ = 0;
    }
    batch_.clear();
    position_ = 0;
    while (recording_ && batch_.size() < batch_rows) {
      if (const std::optional<logs::Row> row = recording_->rows->next(row_values(batch_.size()))) {
        log_ = recording_->sources[row->part];
        take(*row);
      } else {
        std::ranges::move(recording_->rows->account(), std::back_inserter(summary_.joins));
        recording_.reset();
      }
    }
    if (options_.time && !calibrated_) calibrate();
    for (std::size_t i = 1; options_.time && i < batch_.size(); ++i) {
      if (batch_[i - 1].follows && batch_[i].follows) sampling_.even_out(batch_[i - 1].step, batch_[i].step);
    }
    return true;
  }

  void take(logs::Row row) {
    const bool inside = in_window(row);
    starts_run_ = starts_run_ || row.new_run || !inside;
    if (!inside) return;
    if (row.complete) row.new_run = std::exchange(starts_run_, false);
    ++summary_.rows;
    if (row.complete) {
      if (summary_.runs == 0 && row.time.unit_assumed) summary_.bare_time = row.time.value;
      summary_.runs += row.new_run ? 1 : 0;
      batch_.push_back({log_, row.line, last_.complete && !row.new_run, logs::seconds_between(last_.time, row.time)});
    } else if (row.stale) {
      if (summary_.stale_rows++ == 0) summary_.first_stale = place(log_, row.line);
    } else if (summary_.incomplete_rows++ == 0) {
      summary_.first_incomplete = place(log_, row.line);
    }
    last_ = row;
  }

  void calibrate() {
    std::vector<double> steps;
    for (const Entry& entry : batch_) {
      if (entry.follows) steps.push_back(entry.step);
    }
    calibrated_ = !steps.empty();
    sampling_.calibrate(std::move(steps),
                        fmt::format("{}, column \"{}\"", sources_[log_].name, file::excerpt(*options_.time)));
  }

  bool is_regular(const Entry& entry) {
    if (!options_.time) return true;
    const logs::Sampling::Step step = sampling_.classify(entry.step);
    if (step == logs::Sampling::Step::regular) return true;
    ++(step == logs::Sampling::Step::gap ? summary_.gaps : summary_.backward_steps);
    if (summary_.first_time_break.empty()) summary_.first_time_break = place(entry.log, entry.line);
    return false;
  }

  std::vector<LogSource> sources_;
  LogOptions options_;
  logs::Recordings recordings_;
  std::size_t width_;
  std::size_t log_ = 0;
  std::optional<logs::Recording> recording_;
  logs::Row last_;
  std::vector<Entry> batch_;
  std::vector<double> values_;
  std::size_t position_ = 0;
  logs::Sampling sampling_;
  bool calibrated_ = false;
  LogSummary summary_;
  std::optional<logs::Timestamp> first_time_;  // Of this log, as are the next two.
  std::int64_t rows_in_log_ = 0;
  double elapsed_ = 0;
  double latest_ = 0;
  bool starts_run_ = false;  // The next complete row does.
  LogSample unaligned_{};    // With `inputs_first`: the last row, whose measurement is the second of these.
  std::vector<double> measurement_, next_measurement_;
};

LogReader::LogReader(std::vector<LogSource> sources, LogOptions options) {
  check(sources, options);
  state_ = std::make_unique<State>(std::move(sources), std::move(options));
}

LogReader::LogReader(LogReader&&) noexcept = default;
LogReader& LogReader::operator=(LogReader&&) noexcept = default;
LogReader::~LogReader() = default;

std::optional<LogSample> LogReader::next() { return state_->next(); }

bool LogReader::rewind() {
  const auto is_file = [](const LogSource& source) {
    std::error_code unknown;
    return source.stream == nullptr && std::filesystem::is_regular_file(source.name, unknown);
  };
  if (!std::ranges::all_of(state_->sources(), is_file)) return false;
  state_ = std::make_unique<State>(state_->sources(), state_->options());
  return true;
}

LogSummary LogReader::summary() const { return state_->summary(); }

const LogOptions& LogReader::options() const { return state_->options(); }

std::string LogReader::place(std::size_t log, std::int64_t line) const { return state_->place(log, line); }

LogReader read_log(const std::filesystem::path& path, LogOptions options) {
  return read_logs({path}, std::move(options));
}

LogReader read_logs(const std::vector<std::filesystem::path>& paths, LogOptions options) {
  std::vector<LogSource> sources;
  std::set<std::filesystem::path> seen;
  for (const std::filesystem::path& path : paths) {
    // The same data twice would shrink the region without cause.
    std::error_code unresolved;
    const std::filesystem::path real = std::filesystem::canonical(path, unresolved);
    if (!seen.insert(unresolved ? path : real).second) throw InputError(path.string() + ": this log is given twice");
    sources.push_back(path == "-" ? LogSource{"standard input", &std::cin} : LogSource{path.string()});
  }
  return {std::move(sources), std::move(options)};
}

}  // namespace dualis
