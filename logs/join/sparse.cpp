// A table that has lost some cells keeps its grid, and the rows with holes are left out. A table with a row for each
// message has holes by design, and must be joined. Its first rows tell which it is.
#include "logs/join/sparse.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "logs/join/join.hpp"

namespace dualis::logs {
namespace {

// Rows to judge by, once every signal has begun. Fewer than the least say nothing.
constexpr std::size_t judged_rows = 1024;
constexpr std::size_t least_judged_rows = 16;
// The most cells that are held while waiting for that.
constexpr std::size_t most_held_cells = std::size_t{1} << 18;
// With fewer of its steps between two complete rows, a log is of no use as a table.
constexpr double least_paired_share = 0.1;

// Holds the first rows, and gives them again.
class FirstRows final : public Rows {
 public:
  FirstRows(std::unique_ptr<Rows> rest, std::size_t width) : rest_(std::move(rest)), width_(width) {
    std::vector<bool> seen(width);
    std::vector<double> values(width);
    while (begun_ ? rows_.size() < *begun_ + judged_rows : cells_.size() < most_held_cells) {
      const std::optional<Row> row = rest_->next(values);
      ended_ = !row;
      if (!row) break;
      for (std::size_t i = 0; i < width && (row->complete || row->partial); ++i)
        seen[i] = seen[i] || !std::isnan(values[i]);
      if (!begun_ && std::find(seen.begin(), seen.end(), false) == seen.end()) begun_ = rows_.size();
      rows_.push_back(*row);
      cells_.insert(cells_.end(), values.begin(), values.end());
    }
  }

  std::optional<Row> next(std::span<double> values) override {
    if (given_ == rows_.size()) return ended_ ? std::nullopt : rest_->next(values);
    std::copy_n(&cells_[given_ * width_], width_, values.begin());
    return rows_[given_++];
  }

  [[nodiscard]] bool sparse() const {
    if (!begun_) return !ended_ && rows_.back().partial;
    std::vector<double> adjacent, across;  // Steps between complete rows: with no partial row between, and with one.
    std::size_t timed = 0;
    const Row* last = nullptr;
    bool interrupted = false;
    for (const Row& row : std::span(rows_).subspan(*begun_)) {
      timed += row.complete || row.partial ? 1 : 0;
      interrupted = interrupted || row.partial;
      if (!row.complete) continue;
      if (last != nullptr) (interrupted ? across : adjacent).push_back(seconds_between(last->time, row.time));
      last = &row;
      interrupted = false;
    }
    if (timed < least_judged_rows) return false;
    if (static_cast<double>(adjacent.size()) < least_paired_share * static_cast<double>(timed)) return true;
    // Or else the partial rows take no place on the grid, as the messages of a slower signal do not.
    constexpr std::size_t several = 3;
    std::ranges::sort(adjacent);
    std::ranges::sort(across);
    return across.size() >= several && across[3 * across.size() / 4] < 1.5 * adjacent[adjacent.size() / 2];
  }

 private:
  std::unique_ptr<Rows> rest_;
  std::size_t width_;
  std::vector<Row> rows_;
  std::vector<double> cells_;
  std::optional<std::size_t> begun_;  // The row by which every signal has had a value.
  bool ended_ = false;
  std::size_t given_ = 0;
};

}  // namespace

std::unique_ptr<Rows> joined_if_sparse(std::unique_ptr<Rows> rows, const std::string& name, const LogOptions& options) {
  if (!options.time) return rows;
  std::vector<std::size_t> all(options.states.size() + options.inputs.size());
  std::iota(all.begin(), all.end(), 0);
  auto first = std::make_unique<FirstRows>(std::move(rows), all.size());
  if (!first->sparse()) return first;
  std::vector<Part> parts;
  parts.push_back({name, std::move(first), std::move(all)});
  return join(std::move(parts), options);
}

}  // namespace dualis::logs
