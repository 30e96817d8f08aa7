// With no header to go by, the first lines vote on the shape of a row. That tells the table from a title above it, and
// from the broken line with which a serial capture often starts.
#include "logs/text/headerless.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "dualis/support/error.hpp"
#include "logs/names.hpp"
#include "logs/text/numbers.hpp"

namespace dualis::logs {
namespace {

// Each label of a row is looked up among these, so that a row takes a bounded time.
constexpr std::size_t max_labels = 1024;

// Calls `visit` for each of the first lines that is not blank, until it returns true.
template <class Visit>
bool visit_preamble(LineReader& lines, Visit visit) {
  lines.restart();
  for (auto line = lines.next(); line && !lines.past_preamble(); line = lines.next()) {
    if (!is_blank_line(*line) && visit(*line)) return true;
  }
  lines.restart();
  return false;
}

// The delimiter and the width that give the most numbers in the first lines.
Layout usual_shape(LineReader& lines) {
  std::map<std::pair<std::size_t, std::size_t>, std::ptrdiff_t> votes;
  Cells cells;
  visit_preamble(lines, [&](std::string_view line) {
    for (std::size_t i = 0; i < delimiters.size() && !is_comment(trimmed(line)); ++i) {
      if (delimiters[i] == Delimiter::wide_blank) continue;
      split_cells(line, delimiters[i], cells);
      // "0,5 1,5" has two numbers by its blanks, and two by its commas beside a cell that is none.
      const auto numbers = std::ranges::count_if(cells, is_number);
      const auto others = std::ranges::count_if(cells, [](std::string_view cell) { return !cell.empty(); }) - numbers;
      if (numbers > 0 && cells.size() <= max_log_columns)
        votes[{i, cells.size()}] += 2 * numbers + (others == 0 ? 1 : 0);
    }
    return false;
  });
  const auto best = std::ranges::max_element(votes, {}, [](const auto& vote) { return vote.second; });
  if (best == votes.end()) return {};
  return {delimiters[best->first.first], std::vector<std::string>(best->first.second), {}, Layout::Kind::numbered};
}

// A line of whole numbers is a header only if it could hardly be a row: if it counts the columns, as pandas does.
bool could_be_header(const std::vector<std::string>& names) {
  if (!std::ranges::all_of(names, is_number)) return true;
  const std::size_t first = names.front() == "0" ? 0 : 1;
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (names[i] != std::to_string(first + i)) return false;
  }
  return true;
}

}  // namespace

std::optional<Layout> numbered_layout(LineReader& lines, const std::vector<std::string>& wanted, std::size_t numeric) {
  Layout layout = usual_shape(lines);
  const std::size_t width = layout.names.size();
  if (width == 0) return std::nullopt;
  layout.columns = locate(layout.names, wanted);

  bool named = false;  // A header has the numbers as names, which wins over counting.
  Cells cells;
  const bool found = visit_preamble(lines, [&](std::string_view line) {
    split_cells(is_comment(trimmed(line)) ? without_comment_mark(trimmed(line)) : line, layout.delimiter, cells);
    if (cells.size() != width) return false;
    std::vector<std::string> names(width);
    std::ranges::transform(cells, names.begin(), column_name);
    const bool countable = std::ranges::count(layout.columns, absent) == 0;
    if (!named && std::ranges::count(locate_by_name(names, wanted), absent) == 0 &&
        (!countable || could_be_header(names))) {
      named = true;
    } else if (!is_comment(trimmed(line)) && count_numbers(cells, layout, numeric) > 0) {
      return true;
    } else if (named || std::ranges::any_of(names, is_number)) {
      return false;
    }
    layout.names = std::move(names);
    layout.columns = locate(layout.names, wanted);
    return false;
  });
  if (const auto lacking = std::ranges::find(layout.columns, absent); lacking != layout.columns.end()) {
    throw InputError(fmt::format("{}: there is no column {}, since the rows have {}", lines.name(),
                                 wanted[static_cast<std::size_t>(lacking - layout.columns.begin())], width));
  }
  if (!found) return std::nullopt;
  if (const std::optional<std::string> reason = clash(layout.columns, wanted)) lines.refuse(*reason);
  lines.put_back();
  return layout;
}

// A label counts once it has stood in two lines, which a greeting or a broken first line does not.
Layout labelled_layout(LineReader& lines, const std::vector<std::string>& wanted) {
  Layout layout{.kind = Layout::Kind::labelled};
  std::map<std::string, int> counts;
  std::vector<std::string> in_order;  // As in the last line that has most of them.
  std::size_t labelled = 0;
  std::size_t all = 0;
  std::size_t alone = 0;     // Lines with no more than one of the wanted labels,
  std::size_t together = 0;  // and with more.
  visit_preamble(lines, [&](std::string_view line) {
    if (is_comment(trimmed(line))) return false;
    const std::vector<std::string> labels = labels_in(line);
    for (const std::string& name : labels) {
      if (++counts[name] == 2 && layout.names.size() < max_labels) layout.names.push_back(name);
    }
    if (labels.size() >= in_order.size()) in_order = labels;
    const std::vector<std::size_t> places = locate_by_name(labels, wanted);
    const auto lacking = std::ranges::count(places, absent);
    (lacking + 1 >= std::ssize(places) ? alone : together) += labels.empty() ? 0U : 1U;
    labelled += labels.empty() ? 0U : 1U;
    ++all;
    return false;
  });
  if (2 * labelled <= all) layout.names.clear();
  if (in_order.size() <= max_labels) {
    std::ranges::stable_sort(layout.names, {},
                             [&](const std::string& name) { return std::ranges::find(in_order, name); });
  }
  layout.columns = locate(layout.names, wanted);
  // A few lines may have run together.
  layout.line_for_each = wanted.size() > 1 && 20 * together < alone;
  return layout;
}

}  // namespace dualis::logs
