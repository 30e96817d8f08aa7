#include "logs/held_rows.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "dualis/support/error.hpp"

namespace dualis::logs {

void HeldRows::add(const Row& row, std::span<const double> values) {
  if ((rows_.size() + 1) * (sizeof(Row) + values.size_bytes()) > max_log_array_bytes) {
    throw InputError(
        fmt::format("{}: its rows must be held in memory to be put in order, and take more than the limit of {} bytes. "
                    "Save it with "
                    "the oldest row first, a time in each row that is its own, and a column for each signal",
                    name_, max_log_array_bytes));
  }
  order_.push_back(rows_.size());
  rows_.push_back(row);
  cells_.insert(cells_.end(), values.begin(), values.end());
}

bool HeldRows::hold_next() {
  std::vector<double> values(width_);
  const std::optional<Row> row = ended_ ? std::nullopt : rest_->next(values);
  ended_ = !row;
  if (row) add(*row, values);
  return !ended_;
}

void HeldRows::reverse() {
  std::ranges::reverse(order_);
  bool starts = true;
  for (const std::size_t index : order_) {
    if (rows_[index].complete || rows_[index].partial) std::swap(starts, rows_[index].new_run);
  }
}

void HeldRows::sort_by_time() {
  std::ranges::stable_sort(order_, {},
                           [&](std::size_t i) { return seconds_between(rows_.front().time, rows_[i].time); });
}

std::optional<Row> HeldRows::next(std::span<double> values) {
  if (given_ == size()) return ended_ ? std::nullopt : rest_->next(values);
  std::ranges::copy(this->values(given_), values.begin());
  return row(given_++);
}

std::vector<std::string> HeldRows::account() const {
  std::vector<std::string> lines = rest_ ? rest_->account() : std::vector<std::string>();
  lines.insert(lines.end(), notes_.begin(), notes_.end());
  return lines;
}

}  // namespace dualis::logs
