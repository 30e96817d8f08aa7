// A table that has lost some cells keeps its grid, and the rows with holes are left out. A table with a row for each
// message has holes by design, and must be joined. Its first rows tell which it is.
#include "logs/join/sparse.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "logs/held_rows.hpp"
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

// Holds rows until enough have come since every signal began. Returns the row by which they had, if they have.
std::optional<std::size_t> hold_first_rows(HeldRows& rows, std::size_t width) {
  std::vector<bool> seen(width);
  std::optional<std::size_t> begun;
  while ((begun ? rows.size() < *begun + judged_rows : rows.size() * width < most_held_cells) && rows.hold_next()) {
    const std::size_t last = rows.size() - 1;
    for (std::size_t i = 0; i < width && (rows.row(last).complete || rows.row(last).partial); ++i) {
      seen[i] = seen[i] || !std::isnan(rows.values(last)[i]);
    }
    if (!begun && std::find(seen.begin(), seen.end(), false) == seen.end()) begun = last;
  }
  return begun;
}

bool is_sparse(HeldRows& rows, std::size_t width) {
  const std::optional<std::size_t> begun = hold_first_rows(rows, width);
  if (!begun) return rows.size() * width >= most_held_cells && rows.row(rows.size() - 1).partial;
  std::vector<double> adjacent, across;  // Steps between complete rows: with no partial row between, and with one.
  std::size_t timed = 0;
  const Row* last = nullptr;
  bool interrupted = false;
  for (std::size_t i = *begun; i < rows.size(); ++i) {
    const Row& row = rows.row(i);
    if (row.partial && row.of_messages) return true;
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

}  // namespace

std::unique_ptr<Rows> joined_if_sparse(std::unique_ptr<Rows> rows, const std::string& name, const LogOptions& options) {
  if (!options.time) return rows;
  std::vector<std::size_t> all(options.states.size() + options.inputs.size());
  std::iota(all.begin(), all.end(), 0);
  auto first = std::make_unique<HeldRows>(all.size(), name, std::move(rows));
  if (!is_sparse(*first, all.size())) return first;
  std::vector<Part> parts;
  parts.push_back({name, std::move(first), std::move(all)});
  return join(std::move(parts), options);
}

}  // namespace dualis::logs
