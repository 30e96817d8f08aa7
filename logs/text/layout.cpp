#include "logs/text/layout.hpp"

#include <algorithm>

#include "logs/text/numbers.hpp"
#include "logs/timestamp.hpp"
#include "support/text_file.hpp"

namespace dualis::logs {
namespace {

// Calls `take(label, value)` for each pair in a line. A label may hold spaces, and a value may not.
template <class Take>
void for_each_pair(std::string_view line, Take take) {
  for (std::size_t mark = line.find_first_of(":="); mark != npos; mark = line.find_first_of(":=")) {
    const std::string_view before = trimmed(line.substr(0, mark));
    const std::string_view label = trimmed(before.substr(before.find_last_of(",;\t|\"") + 1));
    line = trimmed(line.substr(mark + 1));
    const std::string_view value = line.substr(0, line.find_first_of(",;\t|\" "));
    line.remove_prefix(value.size());
    const bool clock = !label.empty() && is_digit(label.back()) && value.find(':') != npos;
    if (!clock && !std::ranges::all_of(label, is_digit)) take(label, value);
  }
}

// The numbers of "data = [1, 2", "3, 4]" or "[5, 6],". The brackets around a unit, as in "[1/s]", stay.
std::string_view without_brackets(std::string_view line) {
  if (line.find_first_of("[]") == npos) return line;
  const std::string_view rest = line.substr(line.substr(0, line.find('[')).rfind('=') + 1);
  const std::size_t first = rest.find_first_not_of("[ ");
  if (first == npos || rest.find_first_not_of("0123456789+-.eE,;\t []") != npos) return line;
  return rest.substr(first, rest.find_last_not_of("], ") + 1 - first);
}

// Blanks have cut a date-time in two.
void rejoin_date_time(std::size_t width, Cells& cells) {
  for (std::size_t i = 0; i + 1 < cells.size() && cells.size() > width; ++i) {
    if (cells[i + 1].find(':') == npos) continue;
    const std::string_view joined(cells[i].begin(), cells[i + 1].end());
    if (!parse_timestamp(joined)) return;
    cells[i] = joined;
    cells.erase(cells.begin() + static_cast<std::ptrdiff_t>(i) + 1);
    return;
  }
}

}  // namespace

bool is_comment(std::string_view line) {
  return (line.starts_with('#') && !starts_with_cell_error(line)) || line.starts_with('%') || line.starts_with("//");
}

std::string_view without_comment_mark(std::string_view line) {
  return line.substr(std::min(line.find_first_not_of("#%/"), line.size()));
}

bool is_blank_line(std::string_view line) { return line.find_first_not_of(" \t,;|\"]\x1A") == npos; }

std::string column_name(std::string_view cell) {
  std::string name = file::as_utf8(cell);
  replace_all(name, "\"\"", "\"");
  replace_all(name, "\uFEFF", "");
  // An apostrophe keeps a spreadsheet from taking the name for a formula.
  if (name.size() > 1 && name[0] == '\'' && std::string_view("=+-@\t\n'").find(name[1]) != npos) name.erase(0, 1);
  return name;
}

void split_cells(std::string_view line, Delimiter delimiter, Cells& cells) {
  // Nearly all rows are plain, and this is where reading spends its time.
  if (!line.empty() && is_digit(line.back()) && (is_digit(line.front()) || line.front() == '-')) {
    split(line, delimiter, cells);
    return;
  }
  if (delimiter != Delimiter::semicolon && trimmed(line).ends_with(';')) line = line.substr(0, line.rfind(';'));
  line = without_brackets(line);
  split(line, delimiter, cells);
}

void split_row(std::string_view line, const Layout& layout, Cells& cells) {
  if (layout.kind != Layout::Kind::labelled) {
    split_cells(line, layout.delimiter, cells);
    if (layout.delimiter == Delimiter::blank) rejoin_date_time(layout.names.size(), cells);
    return;
  }
  cells.assign(layout.names.size(), {});
  bool repeated = false;
  for_each_pair(line, [&](std::string_view label, std::string_view value) {
    const auto name = std::ranges::find(layout.names, file::as_utf8(label));
    if (name == layout.names.end()) return;
    std::string_view& cell = cells[static_cast<std::size_t>(name - layout.names.begin())];
    repeated = repeated || !cell.empty();
    cell = value;
  });
  // Two lines have run together, so neither is whole.
  if (repeated) cells.clear();
}

std::vector<std::string_view> labels_in(std::string_view line) {
  std::vector<std::string_view> labels;
  for_each_pair(line, [&](std::string_view label, std::string_view value) {
    if (is_number(value) || parse_timestamp(value)) labels.push_back(label);
  });
  return labels;
}

std::size_t count_numbers(const Cells& cells, const Layout& layout, std::size_t numeric) {
  std::size_t count = 0;
  for (std::size_t i = 0; i < numeric; ++i) {
    count += layout.columns[i] < cells.size() && is_number(cells[layout.columns[i]]) ? 1U : 0U;
  }
  return count;
}

}  // namespace dualis::logs
