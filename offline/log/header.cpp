#include "offline/log/header.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <numeric>
#include <utility>

#include "dualis/offline/log.hpp"
#include "dualis/rt/error.hpp"
#include "offline/log/numbers.hpp"

namespace dualis::logs {
namespace {

using file::excerpt;

constexpr std::size_t absent = std::string::npos;
constexpr std::size_t ambiguous = absent - 1;
constexpr std::size_t max_preamble_bytes = 2 * max_log_line_bytes;

std::string column_name(std::string_view cell) {
  std::string name = file::as_utf8(cell);
  replace_all(name, "\"\"", "\"");
  replace_all(name, "\uFEFF", "");
  // An apostrophe keeps a spreadsheet from taking the name for a formula.
  if (name.size() > 1 && name[0] == '\'' && std::string_view("=+-@\t\n'").find(name[1]) != absent) name.erase(0, 1);
  return name;
}

// What remains of a name if letter case, spacing and single quotes around it do not count.
std::string loose_name(std::string_view name) {
  std::string loose = lower_case(name);
  replace_all(loose, "\u00A0", "");
  std::erase_if(loose, [](char c) { return c == ' ' || c == '\t' || c == '\n' || c == '\'' || c == '"'; });
  return loose;
}

// The columns of the wanted names, each of them possibly `absent` or `ambiguous`. An exact match beats a loose one.
std::vector<std::size_t> locate(const std::vector<std::string>& names, const std::vector<std::string>& wanted) {
  std::multimap<std::string, std::size_t> by_loose_name;
  for (std::size_t i = 0; i < wanted.size(); ++i) by_loose_name.emplace(loose_name(wanted[i]), i);
  std::vector<std::size_t> exact(wanted.size(), absent);
  std::vector<std::size_t> loose(wanted.size(), absent);
  for (std::size_t column = 0; column < names.size(); ++column) {
    for (auto [match, end] = by_loose_name.equal_range(loose_name(names[column])); match != end; ++match) {
      std::size_t& found = (names[column] == wanted[match->second] ? exact : loose)[match->second];
      found = found == absent ? column : ambiguous;
    }
  }
  for (std::size_t i = 0; i < wanted.size(); ++i) exact[i] = exact[i] == absent ? loose[i] : exact[i];
  return exact;
}

std::size_t matches(const Layout& layout) {
  return layout.columns.size() -
         static_cast<std::size_t>(std::count(layout.columns.begin(), layout.columns.end(), absent));
}

// Of all ways to read the line as a header, the one with the most wanted names, or else the first that splits it.
Layout best_reading(std::string_view line, const std::vector<std::string>& wanted, const LineReader& lines) {
  Layout best{.names = {}, .columns = std::vector(wanted.size(), absent)};
  Cells cells;
  for (const std::string_view text : {without_comment_mark(line), line}) {
    for (const Delimiter delimiter : delimiters) {
      split(text, delimiter, cells);
      if (cells.size() > max_log_columns && delimiter != Delimiter::blank) {
        lines.refuse(fmt::format("the line has more than the limit of {} columns", max_log_columns));
      }
      if (cells.size() < 2 || cells.size() > max_log_columns) continue;
      Layout layout{delimiter, std::vector<std::string>(cells.size()), {}};
      std::transform(cells.begin(), cells.end(), layout.names.begin(), column_name);
      layout.columns = locate(layout.names, wanted);
      if (best.names.empty() || matches(layout) > matches(best)) best = std::move(layout);
    }
    if (text.size() == line.size()) break;
  }
  return best;
}

void check_distinct(const Layout& layout, const std::vector<std::string>& wanted, const LineReader& lines) {
  for (std::size_t i = 0; i < wanted.size(); ++i) {
    if (layout.columns[i] == ambiguous) {
      lines.refuse(fmt::format("more than one column is called \"{}\"; rename all but one", excerpt(wanted[i])));
    }
    for (std::size_t j = 0; j < i; ++j) {
      if (layout.columns[j] != layout.columns[i]) continue;
      lines.refuse(fmt::format(R"("{}" and "{}" are the same column, but a column can have only one role)",
                               excerpt(wanted[j]), excerpt(wanted[i])));
    }
  }
}

std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j < row.size(); ++j) {
      diagonal = std::exchange(row[j], std::min({row[j] + 1, row[j - 1] + 1, diagonal + (letter == b[j - 1] ? 0 : 1)}));
    }
  }
  return row.back();
}

// The nearest name that no other wanted name has taken. One that only adds a unit counts as very near.
std::optional<std::string> nearest_name(const Layout& layout, std::string_view wanted) {
  const std::string typed = loose_name(wanted.substr(0, 64));
  std::optional<std::string> nearest;
  std::size_t least = absent;
  for (std::size_t column = 0; column < layout.names.size(); ++column) {
    const std::string name = loose_name(layout.names[column].substr(0, 64));
    if (name.empty() || std::count(layout.columns.begin(), layout.columns.end(), column) > 0) continue;
    const std::size_t distance = name.starts_with(typed) ? 1 : 2 * edit_distance(typed, name);
    if (distance < least) nearest = layout.names[column];
    least = std::min(least, distance);
  }
  return nearest;
}

[[noreturn]] void refuse_missing(const Layout& guess, std::int64_t line, const std::vector<std::string>& wanted,
                                 const LineReader& lines) {
  if (guess.names.empty()) {
    throw InputError(fmt::format(
        "{}: there is no header. A line that names the columns, such as \"{}\", must stand above the rows and "
        "within the limit of the first {} lines",
        lines.name(), excerpt(wanted[0]) + "," + (wanted.size() > 1 ? excerpt(wanted[1]) : "..."),
        max_log_preamble_lines));
  }
  const auto index = std::find(guess.columns.begin(), guess.columns.end(), absent) - guess.columns.begin();
  const std::string& missing = wanted[static_cast<std::size_t>(index)];
  std::string message = fmt::format("{}, line {}: there is no column \"{}\". ", lines.name(), line, excerpt(missing));
  const std::optional<std::string> nearest = nearest_name(guess, missing);
  if (nearest) message += fmt::format("The nearest name is \"{}\". ", excerpt(*nearest));
  constexpr std::size_t most_listed = 60;
  for (std::size_t i = 0; i < std::min(guess.names.size(), most_listed); ++i) {
    message += fmt::format("{}\"{}\"", i == 0 ? "The columns are " : ", ", excerpt(guess.names[i]));
  }
  if (guess.names.size() > most_listed) message += fmt::format(" and {} more", guess.names.size() - most_listed);
  if (nearest && nearest->find(',') != absent) message += ". In a list of names, one with a comma takes double quotes";
  throw InputError(message);
}

// The delimiter under which the line is a row of this table. A header that was typed may use another than the rows.
std::optional<Delimiter> row_delimiter(std::string_view line, const Layout& layout, std::size_t numeric) {
  Cells cells;
  const auto numbers = [&](Delimiter delimiter) {
    split(line, delimiter, cells);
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

// How much a line looks like the header: first by its wanted names, then by its words if it holds no number.
std::pair<std::size_t, std::ptrdiff_t> likeness(const Layout& layout) {
  const auto& names = layout.names;
  if (std::any_of(names.begin(), names.end(), is_number)) return {matches(layout), 0};
  return {matches(layout), std::ssize(names) - std::count(names.begin(), names.end(), "")};
}

}  // namespace

bool is_comment(std::string_view line) {
  return (line.starts_with('#') && !starts_with_cell_error(line)) || line.starts_with('%') || line.starts_with("//");
}

std::string_view without_comment_mark(std::string_view line) {
  return line.substr(std::min(line.find_first_not_of("#%/"), line.size()));
}

std::size_t count_numbers(const Cells& cells, const Layout& layout, std::size_t numeric) {
  std::size_t count = 0;
  for (std::size_t i = 0; i < numeric; ++i) {
    count += layout.columns[i] < cells.size() && is_number(cells[layout.columns[i]]) ? 1U : 0U;
  }
  return count;
}

std::optional<Layout> match_header(std::string_view line, const std::vector<std::string>& wanted,
                                   const LineReader& lines) {
  Layout layout = best_reading(line, wanted, lines);
  if (matches(layout) < wanted.size()) return std::nullopt;
  check_distinct(layout, wanted, lines);
  return layout;
}

Layout find_header(LineReader& lines, const std::vector<std::string>& wanted, std::size_t numeric) {
  std::optional<Layout> header;
  bool header_is_comment = false;
  Layout guess;  // For the message, if no line has all the names.
  std::int64_t guess_line = 0;
  std::size_t bytes = 0;
  while (const std::optional<std::string_view> line = lines.next()) {
    const bool comment = is_comment(trimmed(*line));
    if (const auto delimiter = header && !comment ? row_delimiter(*line, *header, numeric) : std::nullopt) {
      header->delimiter = *delimiter;
      lines.put_back();
      return *header;
    }
    bytes += line->size();
    if (lines.line() > max_log_preamble_lines || bytes > max_preamble_bytes) {
      if (!header) break;
      lines.refuse(fmt::format("no row of numbers has followed the header within the limit of {} lines or {} bytes",
                               max_log_preamble_lines, max_preamble_bytes));
    }
    Layout reading = best_reading(*line, wanted, lines);
    if (matches(reading) == wanted.size()) {
      // A title may happen to hold the names too. The header is the last such line, and a comment only if no other is.
      if (header && comment && !header_is_comment) continue;
      check_distinct(reading, wanted, lines);
      header = std::move(reading);
      header_is_comment = comment;
    } else if (likeness(reading) > likeness(guess)) {
      guess = std::move(reading);
      guess_line = lines.line();
    }
  }
  if (header) throw InputError(lines.name() + ": too few rows: there are 0 rows of numbers below the header");
  if (bytes == 0) throw InputError(lines.name() + ": the log is empty");
  refuse_missing(guess, guess_line, wanted, lines);
}

}  // namespace dualis::logs
