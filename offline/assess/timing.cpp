#include <fmt/format.h>

#include <cmath>

#include "dualis/support/error.hpp"
#include "offline/assess/checks.hpp"

namespace dualis::trust {
namespace {

constexpr double most_jitter = 0.05;   // Of the period.
constexpr double most_left_out = 0.1;  // Of the rows.

bool has_two_digits(double value) {
  const double scaled = value / std::pow(10.0, std::floor(std::log10(value)) - 1);
  return std::abs(scaled - std::round(scaled)) < 1e-3 * scaled;
}

// Spreadsheets store a date-time as days since 1900. So do these times, if they fall in this century and give a round
// period only as days.
bool looks_like_days(const LogSummary& log) {
  return log.bare_time > 36526 && log.bare_time < 73051 && log.dt && !has_two_digits(*log.dt) &&
         has_two_digits(86400 * *log.dt);
}

// A machine is seldom logged this slowly, while a count of milliseconds or microseconds since boot looks just so.
// Seconds since 1970 are known by their size.
void check_unit(const LogSummary& log, Model& model) {
  constexpr double slow_period = 2;
  constexpr double period_in_microseconds = 1000;  // Or more, up to a kilohertz.
  if (!log.bare_time || !log.dt) return;
  const bool since_1970 = log.bare_time > 1e9 && log.bare_time < 4e9 && log.dt < period_in_microseconds;
  if (looks_like_days(log)) {
    model.warnings.push_back(
        {Finding::time_unit,
         fmt::format(
             "the times were taken as seconds, which gives a period of {:g} s, but they look like a spreadsheet's "
             "dates, which count days. Give --time-unit d, or --time-unit s if they are seconds",
             *log.dt)});
  } else if (log.dt >= slow_period && !since_1970) {
    model.warnings.push_back(
        {Finding::time_unit,
         fmt::format(
             "the times were taken as seconds, which gives a period of {:g} s. If they count something else, give "
             "--time-unit ms, us or ns, or --tick SECONDS. If they are seconds, --time-unit s says so",
             *log.dt)});
  }
}

// The model then takes the input's mean for what the machine got all through the block.
void check_decimation(const LogSummary& log, Model& model) {
  constexpr double harmless_share = 0.1;
  for (std::size_t j = 0; j < log.varied_within.size(); ++j) {
    if (log.varied_within[j] <= harmless_share) continue;
    model.warnings.push_back(
        {Finding::varies_within_block,
         fmt::format(
             "\"{}\" varies within the blocks of {} rows ({:.0f}% of its standard deviation), so the model sees "
             "only its means and the controller may cost more than it need. For the best one, record again "
             "with each input held for {} periods",
             model.inputs[j], log.decimate, 100 * log.varied_within[j], log.decimate)});
  }
}

}  // namespace

void check_timing(Assessment& assessment) {
  const LogSummary& log = assessment.log;
  Model& model = assessment.model;
  const auto rows = static_cast<double>(log.rows);
  const std::int64_t breaks = log.gaps + log.backward_steps;
  const char* or_dt = log.joins.empty() ? "; if only the stamps are uneven, give --dt instead of --time" : "";
  model.dt = log.dt;
  if (model.dt) *model.dt *= log.decimate;
  model.decimate = log.decimate;
  check_decimation(log, model);
  if (log.gaps > model.region->samples * log.decimate) {
    throw InputError(fmt::format(
        "most steps in time are gaps ({} in {} rows, from {} on), so the log has no steady period. Resample it, or "
        "give --dt instead of --time if only the stamps are uneven",
        log.gaps, log.rows, log.first_time_break));
  }
  if (!log.dt) {
    model.warnings.push_back({Finding::no_period,
                              "the sampling period is unknown, so no gap in the log can be seen, and no loop can check "
                              "that it runs at the model's rate. Give --time COLUMN or --dt SECONDS"});
  } else if (log.jitter && *log.jitter > most_jitter * *log.dt) {
    model.warnings.push_back(
        {Finding::timing_jitter,
         fmt::format(
             "the steps in time vary by {:.0f}% of the period of {:g} s, but the model assumes a fixed one. Log "
             "from a fixed-rate loop or resample{}",
             100 * *log.jitter / *log.dt, *log.dt, or_dt)});
  }
  check_unit(log, model);
  if (static_cast<double>(log.stale_rows) > most_left_out * rows) {
    model.warnings.push_back(
        {Finding::many_stale_rows,
         fmt::format("{} of {} rows were left out because a joined signal had no recent value, first at {}. Find out "
                     "why its messages stop",
                     log.stale_rows, log.rows, log.first_stale)});
  }
  if (static_cast<double>(log.gaps) > most_left_out * rows) {
    model.warnings.push_back(
        {Finding::many_gaps,
         fmt::format("the time jumps at {} of {} rows, first at {}. Find out why the logger loses samples{}", breaks,
                     log.rows, log.first_time_break, or_dt)});
  }
  if (static_cast<double>(log.incomplete_rows) > most_left_out * rows) {
    model.warnings.push_back(
        {Finding::many_incomplete_rows,
         fmt::format("{} of {} rows lack a value and were left out, first at {}. Log every used column in every row",
                     log.incomplete_rows, log.rows, log.first_incomplete)});
  }
}

}  // namespace dualis::trust
