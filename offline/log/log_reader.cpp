#include <fmt/core.h>

#include <iostream>
#include <set>

#include "dualis/offline/log.hpp"
#include "dualis/rt/error.hpp"
#include "offline/log/sampling.hpp"
#include "offline/log/table.hpp"
#include "offline/model/checks.hpp"

namespace dualis {
namespace {

// Rows are read in batches, because the first steps cannot be judged until their median is known.
constexpr std::size_t batch_rows = 1024;

void check(const std::vector<LogSource>& sources, const LogOptions& options) {
  if (sources.empty()) throw InputError("there is no log to read");
  checks::sizes(std::ssize(options.states), std::ssize(options.inputs), 1);
  checks::names(options.states, options.inputs);
  if (options.time && options.dt) throw InputError("give either a time column or dt, not both");
  if (options.time_unit && !options.time) throw InputError("a time unit needs a time column");
  if (options.dt) checks::positive("dt", *options.dt);
  if (options.time_unit) checks::positive("the time unit", *options.time_unit);
}

}  // namespace

class LogReader::State {
 public:
  State(std::vector<LogSource> sources, LogOptions options)
      : sources_(std::move(sources)),
        options_(std::move(options)),
        width_(options_.states.size() + options_.inputs.size()),
        values_(batch_rows * width_) {}

  std::optional<LogSample> next() {
    while (position_ == batch_.size()) {
      if (!read_batch()) return std::nullopt;
    }
    const Entry& entry = batch_[position_];
    const std::span<const double> values = row_values(position_++);
    const std::size_t states = options_.states.size();
    return LogSample{values.first(states), values.subspan(states), entry.follows && is_regular(entry), log_,
                     entry.line};
  }

  [[nodiscard]] LogSummary summary() const {
    LogSummary summary = summary_;
    summary.dt = options_.time ? sampling_.period() : options_.dt;
    summary.jitter = sampling_.jitter();
    return summary;
  }

  [[nodiscard]] const LogOptions& options() const { return options_; }

  [[nodiscard]] std::string place(std::size_t log, std::int64_t line) const {
    return fmt::format("{}, line {}", sources_.at(log).name, line);
  }

 private:
  struct Entry {
    std::int64_t line;
    bool follows;  // The row before it is complete, and of the same run.
    double step;   // Seconds since that row.
  };

  std::span<double> row_values(std::size_t row) { return std::span(values_).subspan(row * width_, width_); }

  bool read_batch() {
    if (!table_) {
      if (opened_ == sources_.size()) return false;
      log_ = opened_++;
      table_.emplace(sources_[log_], options_);
      calibrated_ = false;
    }
    batch_.clear();
    position_ = 0;
    while (table_ && batch_.size() < batch_rows) {
      if (const std::optional<logs::Row> row = table_->next(row_values(batch_.size()))) {
        take(*row);
      } else {
        table_.reset();
      }
    }
    if (options_.time && !calibrated_) calibrate();
    return true;
  }

  void take(const logs::Row& row) {
    ++summary_.rows;
    if (row.complete) {
      if (summary_.runs == 0 && row.time.unit_assumed) summary_.bare_time = row.time.value;
      summary_.runs += row.new_run ? 1 : 0;
      batch_.push_back({row.line, last_.complete && !row.new_run, logs::seconds_between(last_.time, row.time)});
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
    if (summary_.first_time_break.empty()) summary_.first_time_break = place(log_, entry.line);
    return false;
  }

  std::vector<LogSource> sources_;
  LogOptions options_;
  std::size_t width_;
  std::size_t opened_ = 0;
  std::size_t log_ = 0;
  std::optional<logs::Table> table_;
  logs::Row last_;
  std::vector<Entry> batch_;
  std::vector<double> values_;
  std::size_t position_ = 0;
  logs::Sampling sampling_;
  bool calibrated_ = false;
  LogSummary summary_;
};

LogReader::LogReader(std::vector<LogSource> sources, LogOptions options) {
  check(sources, options);
  state_ = std::make_unique<State>(std::move(sources), std::move(options));
}

LogReader::LogReader(LogReader&&) noexcept = default;
LogReader& LogReader::operator=(LogReader&&) noexcept = default;
LogReader::~LogReader() = default;

std::optional<LogSample> LogReader::next() { return state_->next(); }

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
