#include "logs/text/header.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "dualis/offline/log.hpp"
#include "dualis/support/error.hpp"
#include "logs/names.hpp"
#include "logs/text/headerless.hpp"
#include "logs/text/numbers.hpp"

namespace dualis::logs {
namespace {

std::size_t matches(const Layout& layout) {
  return layout.columns.size() - static_cast<std::size_t>(std::ranges::count(layout.columns, absent));
}

// Of all ways to read the line as a header, the one with the most wanted names, or else the first that splits it.
Layout best_reading(std::string_view line, const std::vector<std::string>& wanted, const LineReader& lines) {
  Layout best{.names = {}, .columns = std::vector(wanted.size(), absent)};
  Cells cells;
  for (const std::string_view text : {without_comment_mark(line), line}) {
    for (const Delimiter delimiter : delimiters) {
      split_cells(text, delimiter, cells);
      if (cells.size() > max_log_columns && delimiter != Delimiter::blank) {
        lines.refuse(fmt::format("the line has more than the limit of {} columns", max_log_columns));
      }
      if (cells.size() > max_log_columns) continue;
      Layout layout{delimiter, std::vector<std::string>(cells.size()), {}};
      std::transform(cells.begin(), cells.end(), layout.names.begin(), column_name);
      layout.columns = locate(layout.names, wanted);
      if (cells.size() < 2 && (delimiter != Delimiter::blank || matches(layout) == 0)) continue;
      if (best.names.empty() || matches(layout) > matches(best)) best = std::move(layout);
    }
    if (text.size() == line.size()) break;
  }
  return best;
}

void check_distinct(const Layout& layout, const std::vector<std::string>& wanted, const LineReader& lines) {
  if (const std::optional<std::string> reason = clash(layout.columns, wanted)) lines.refuse(*reason);
}

// The delimiter under which the line is a row of this table. A header that was typed may use another than the rows.
std::optional<Delimiter> row_delimiter(std::string_view line, const Layout& layout, std::size_t numeric) {
  Cells cells;
  const auto numbers = [&](Delimiter delimiter) {
    split_cells(line, delimiter, cells);
    return count_numbers(cells, layout, numeric);
  };
  const Delimiter own = layout.delimiter == Delimiter::wide_blank ? Delimiter::blank : layout.delimiter;
  const std::size_t with_own = numbers(own);
  for (const Delimiter other : delimiters) {
    if (with_own == numeric) break;
    if (own == Delimiter::tab && other == Delimiter::wide_blank) continue;
    if (numbers(other) == numeric && cells.size() == layout.names.size()) return other;
  }
  return with_own > 0 ? std::optional(own) : std::nullopt;
}

// A row for a message on some other signal has a time, and nothing in the columns that are read.
bool is_other_message(std::string_view line, const Layout& layout, std::size_t numeric) {
  Cells cells;
  split_cells(line, layout.delimiter, cells);
  const auto columns = std::span(layout.columns).first(numeric);
  return cells.size() == layout.names.size() && std::ranges::any_of(cells, is_number) &&
         std::ranges::all_of(columns, [&](std::size_t column) { return cells[column].empty(); });
}

// How much a line looks like the header: first by its wanted names, then by its words if it holds no number.
std::pair<std::size_t, std::ptrdiff_t> likeness(const Layout& layout) {
  const auto& names = layout.names;
  if (std::any_of(names.begin(), names.end(), is_number)) return {matches(layout), 0};
  return {matches(layout), std::ssize(names) - std::count(names.begin(), names.end(), "")};
}

// What a search for the header saw.
struct Search {
  std::optional<Layout> found;
  Layout guess;  // For the message, if no line has all the names.
  std::int64_t guess_line = 0;
  bool empty = true;
};

Search search_header(LineReader& lines, const std::vector<std::string>& wanted, std::size_t numeric) {
  Search search;
  std::optional<Layout> header;
  bool header_is_comment = false;
  while (const std::optional<std::string_view> line = lines.next()) {
    const bool comment = is_comment(trimmed(*line));
    if (header && !comment) {
      const std::optional<Delimiter> delimiter = row_delimiter(*line, *header, numeric);
      if (delimiter || is_other_message(*line, *header, numeric)) {
        header->delimiter = delimiter.value_or(header->delimiter);
        lines.put_back();
        return {.found = std::move(header)};
      }
    }
    search.empty = search.empty && line->empty();
    if (lines.past_preamble()) {
      if (!header) break;
      lines.refuse(fmt::format("no row of numbers has followed the header within the limit of {} lines or {} bytes",
                               max_log_preamble_lines, LineReader::max_preamble_bytes));
    }
    Layout reading = best_reading(*line, wanted, lines);
    if (matches(reading) == wanted.size()) {
      // A title may happen to hold the names too. The header is the last such line, and a comment only if no other is.
      if (header && comment && !header_is_comment) continue;
      check_distinct(reading, wanted, lines);
      header = std::move(reading);
      header_is_comment = comment;
    } else if (likeness(reading) > likeness(search.guess)) {
      search.guess = std::move(reading);
      search.guess_line = lines.line();
    }
  }
  if (header) throw InputError(lines.name() + ": too few rows: there are 0 rows of numbers below the header");
  return search;
}

}  // namespace

std::optional<Layout> match_header(std::string_view line, const std::vector<std::string>& wanted,
                                   const LineReader& lines) {
  Layout layout = best_reading(line, wanted, lines);
  if (matches(layout) < wanted.size()) return std::nullopt;
  check_distinct(layout, wanted, lines);
  return layout;
}

Layout find_layout(LineReader& lines, const std::vector<std::string>& wanted, std::size_t numeric) {
  if (std::ranges::all_of(wanted, [](const std::string& name) { return numbered_column(name).has_value(); })) {
    if (std::optional<Layout> layout = numbered_layout(lines, wanted, numeric)) return *std::move(layout);
  }
  Layout labelled = labelled_layout(lines, wanted);
  if (matches(labelled) == wanted.size()) {
    check_distinct(labelled, wanted, lines);
    return labelled;
  }
  Search search = search_header(lines, wanted, numeric);
  if (search.found) return *std::move(search.found);
  if (search.empty) throw InputError(lines.name() + ": the log is empty");
  if (!labelled.names.empty() && (matches(labelled) > 0 || matches(search.guess) == 0)) {
    throw InputError(lines.name() + ": " + missing_column(labelled.names, labelled.columns, wanted));
  }
  if (likeness(search.guess).second > 0 || std::ranges::any_of(locate_by_name(search.guess.names, wanted),
                                                               [](std::size_t column) { return column != absent; })) {
    throw InputError(fmt::format("{}, line {}: {}", lines.name(), search.guess_line,
                                 missing_column(search.guess.names, search.guess.columns, wanted)));
  }
  throw InputError(fmt::format(
      "{}: there is no header. A line that names the columns, such as \"{},{}\", must stand within the limit of the "
      "first {} lines{}",
      lines.name(), file::excerpt(wanted[0]), wanted.size() > 1 ? file::excerpt(wanted[1]) : "...",
      max_log_preamble_lines,
      wanted.size() > 1 ? ". Or give the columns by their numbers, from 1, as in --time 1 --states 2 --inputs 3" : ""));
}

std::vector<bool> names_held(LineReader& lines, const std::vector<std::string>& names) {
  const auto named = [&](const Layout& layout) {
    return std::ranges::count_if(locate_by_name(layout.names, names), [](std::size_t at) { return at != absent; });
  };
  Layout best = labelled_layout(lines, names);
  std::ptrdiff_t most = named(best);
  for (auto line = lines.next(); line && !lines.past_preamble(); line = lines.next()) {
    Layout reading = best_reading(*line, names, lines);
    if (const std::ptrdiff_t count = named(reading); count > 0 && count >= most) {
      most = count;
      best = std::move(reading);
    }
  }
  lines.restart();
  std::vector<bool> held(names.size());
  for (std::size_t i = 0; i < names.size(); ++i) held[i] = best.columns[i] != absent || numbered_column(names[i]);
  return held;
}

}  // namespace dualis::logs
