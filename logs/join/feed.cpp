#include "logs/join/feed.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "dualis/support/error.hpp"
#include "support/numbers.hpp"

namespace dualis::logs {

Feed::Feed(Part part, std::optional<double> dt)
    : part_(std::move(part)), dt_(dt), values_(part_.signals.size()), now_(-infinity) {}

// Logs may count in different units. A clock without a date is taken on the day that keeps it nearest to the last row.
double Feed::seconds(const Timestamp& stamp, std::optional<Timestamp>& origin) const {
  Timestamp plain = stamp;
  plain.value *= std::exchange(plain.unit, 1);
  plain.wraps_at = 0;
  if (!origin) origin = plain;
  const double time = seconds_between(*origin, plain);
  if (stamp.wraps_at == 0) return time;
  return time + stamp.wraps_at * std::round(((std::isfinite(now_) ? now_ : 0) - time) / stamp.wraps_at);
}

bool Feed::pull(std::vector<Signal>& signals, std::optional<Timestamp>& origin) {
  if (over_) return false;
  std::optional<Row> row = std::exchange(waiting_, std::nullopt);
  if (!row) {
    row = part_.rows->next(values_);
    rows_ += row ? 1 : 0;
  }
  over_ = !row;
  if (!row || (!row->complete && !row->partial)) return !over_;

  const double time = dt_ ? *dt_ * static_cast<double>(rows_ - 1) : seconds(row->time, origin);
  if (!std::isfinite(time)) return true;
  for (std::size_t i = 0; i < values_.size(); ++i) {
    if (std::isnan(values_[i]) || !signals[part_.signals[i]].restarts_at(time)) continue;
    waiting_ = row;
    over_ = true;
    return false;
  }
  for (std::size_t i = 0; i < values_.size(); ++i) {
    if (std::isnan(values_[i])) continue;
    Signal& signal = signals[part_.signals[i]];
    signal.add({time, values_[i], row->line});
    if (signal.messages().size() <= max_join_messages) continue;
    throw InputError(
        fmt::format("{}: over the limit of {} of its messages lie within a few periods of the slowest signal. Save it "
                    "at a lower rate",
                    part_.name, max_join_messages));
  }
  if (row->new_run && first_ && new_runs_.size() < max_join_messages) new_runs_.push_back(time);
  if (!first_) first_ = time;
  now_ = std::max(now_, time);
  return true;
}

bool Feed::next_stretch() {
  new_runs_.clear();
  if (!waiting_) return false;
  over_ = false;
  now_ = -infinity;
  return true;
}

bool Feed::run_began_by(double time) {
  const std::size_t before = new_runs_.size();
  while (!new_runs_.empty() && new_runs_.front() <= time) new_runs_.pop_front();
  return new_runs_.size() < before;
}

}  // namespace dualis::logs
