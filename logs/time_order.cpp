// A log's first rows show whether it runs backward, and whether its stamps are coarser than its rows. Only such a log
// is held in memory.

#include "logs/time_order.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "logs/held_rows.hpp"
#include "support/order_statistic.hpp"

namespace dualis::logs {
namespace {

constexpr std::size_t first_timed_rows = 1024;
// Stamps are coarse if more than this share of the steps are zero,
constexpr double least_standing_share = 1.0 / 3;
// and evenly so if this share of them have the usual number of rows, give or take one.
constexpr double least_even_share = 0.8;

class SplitStamps final : public Rows {
 public:
  // The fraction is the first of the rows' values.
  SplitStamps(std::unique_ptr<Rows> rows, std::size_t width, double unit)
      : rows_(std::move(rows)), values_(1 + width), unit_(unit) {}

  std::optional<Row> next(std::span<double> values) override {
    std::optional<Row> row = rows_->next(values_);
    if (!row) return row;
    std::ranges::copy(std::span(values_).subspan(1), values.begin());
    row->partial = row->partial && !std::isnan(values_[0]);
    if (row->complete || row->partial) row->time = {.value = row->time.value * row->time.unit + values_[0] * unit_};
    return row;
  }

 private:
  std::unique_ptr<Rows> rows_;
  std::vector<double> values_;
  double unit_;
};

double median(std::vector<double> values) { return order_statistic(values, 0.5); }

bool is_timed(const Row& row) { return row.complete || row.partial; }

// The shares of the steps between the held rows that go back, and that stand still.
std::pair<double, double> shares_of_steps(HeldRows& rows) {
  double back = 0;
  double still = 0;
  double all = 0;
  for (std::size_t i = 1; i < rows.size(); ++i) {
    if (!is_timed(rows.row(i - 1)) || !is_timed(rows.row(i)) || rows.row(i).new_run) continue;
    const double step = seconds_between(rows.row(i - 1).time, rows.row(i).time);
    back += step < 0 ? 1 : 0;
    // A row for each message shares its stamp with others by design.
    if (step == 0 && (rows.row(i).partial || rows.row(i - 1).partial)) continue;
    still += step == 0 ? 1 : 0;
    ++all;
  }
  constexpr double fewest_steps = 4;
  return all < fewest_steps ? std::pair{0.0, 0.0} : std::pair{back / all, still / all};
}

// Rows that are each written several times are no faster than their stamps.
bool repeats_rows(HeldRows& rows) {
  for (std::size_t i = 1; i < rows.size(); ++i) {
    const bool same_time = rows.row(i).complete && rows.row(i - 1).complete &&
                           seconds_between(rows.row(i - 1).time, rows.row(i).time) == 0;
    if (same_time && !std::ranges::equal(rows.values(i), rows.values(i - 1))) return false;
  }
  return true;
}

// Gives each row a time, if the stamps change after about the same number of rows each time. Where they do not, rows
// were lost, and no pair crosses that stamp.
void spread_evenly(HeldRows& rows) {
  std::vector<std::size_t> changes;  // The first row of each stamp but the first.
  for (std::size_t i = 0, last = rows.size(); i < rows.size(); ++i) {
    if (!is_timed(rows.row(i))) continue;
    if (last < i && seconds_between(rows.row(last).time, rows.row(i).time) != 0) changes.push_back(i);
    last = i;
  }
  std::vector<double> counts, spans;
  for (std::size_t k = 1; k < changes.size(); ++k) {
    counts.push_back(static_cast<double>(changes[k] - changes[k - 1]));
    spans.push_back(seconds_between(rows.row(changes[k - 1]).time, rows.row(changes[k]).time));
  }
  if (counts.size() < 2) return;
  const double count = median(counts);
  const double span = median(spans);
  const auto is_even = [&](std::size_t k) {
    return std::abs(counts[k] - count) <= 1 && std::abs(spans[k] - span) < span / 2;
  };
  double even = 0;
  double even_rows = 0;
  for (std::size_t k = 0; k < counts.size(); ++k) {
    even += is_even(k) ? 1 : 0;
    even_rows += is_even(k) ? counts[k] : 0;
  }
  if (even < least_even_share * static_cast<double>(counts.size())) return;
  const double period = span * even / even_rows;
  for (std::size_t k = 0; k < counts.size(); ++k) {
    for (std::size_t i = changes[k]; i < changes[k + 1] && !is_even(k); ++i)
      rows.row(i).complete = rows.row(i).partial = false;
  }
  for (std::size_t i = 0; i < rows.size(); ++i) rows.row(i).time = {.value = period * static_cast<double>(i)};
  rows.note(fmt::format("About {:g} rows share each stamp, so they are taken as evenly spaced.", count));
}

}  // namespace

std::unique_ptr<Rows> rows_in_time(LogFile& file, LogOptions options, const std::optional<std::string>& fraction,
                                   const std::string& name) {
  const std::size_t width = options.states.size() + options.inputs.size();
  if (fraction) options.states.insert(options.states.begin(), *fraction);
  std::unique_ptr<Rows> read = file.rows(options);
  bool backward = read->dated_backward();
  if (!options.time && !backward) return read;
  if (fraction) read = std::make_unique<SplitStamps>(std::move(read), width, fraction_unit(*fraction).value());
  auto rows = std::make_unique<HeldRows>(width, name, std::move(read));
  while (rows->size() < first_timed_rows && rows->hold_next()) {
  }
  const bool coarse = options.time && shares_of_steps(*rows).second > least_standing_share;
  while (coarse && rows->hold_next()) {
  }
  if (options.time) {
    const auto [back, still] = shares_of_steps(*rows);
    backward = back > 2 * (1 - back - still);
  }
  while (backward && rows->hold_next()) {
  }
  if (backward) {
    rows->reverse();
    rows->note(fmt::format("{} has its newest row first, so it is read from the end.", name));
  }
  if (coarse && !repeats_rows(*rows)) spread_evenly(*rows);
  return rows;
}

}  // namespace dualis::logs
