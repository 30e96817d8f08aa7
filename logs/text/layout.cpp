#include "logs/text/layout.hpp"

#include <algorithm>
#include <map>

#include "logs/text/numbers.hpp"
#include "logs/timestamp.hpp"
#include "support/text_file.hpp"

namespace dualis::logs {
namespace {

// A value in a labelled line.
struct Pair {
  std::string_view label;
  std::string_view value;
  std::string_view section;  // The last label before it that has no value of its own, as Klipper's "extruder:".
};

// A label may hold spaces, and a value may not. Marlin's target, as in "T:20.1 /200.0 B:19.8", is no part of the next
// label, and Teleplot's ">" none of its own.
std::string_view label_before(std::string_view text) {
  std::string_view label = trimmed(text);
  label = trimmed(label.substr(label.find_last_of(",;\t|\"") + 1));
  const std::size_t blank = label.find(' ');
  if (blank != npos && label.starts_with('/') && is_number(label.substr(1, blank - 1)))
    label = trimmed(label.substr(blank));
  return label.substr(label.size() > 1 && label.starts_with('>') ? 1 : 0);
}

std::vector<Pair> pairs_in(std::string_view line) {
  std::vector<Pair> pairs;
  std::string_view section;
  for (std::size_t mark = line.find_first_of(":="); mark != npos; mark = line.find_first_of(":=")) {
    const std::string_view label = label_before(line.substr(0, mark));
    const bool heads = line[mark] == ':' && line.substr(mark + 1).starts_with(' ');
    line = trimmed(line.substr(mark + 1));
    const std::string_view value = line.substr(0, line.find_first_of(",;\t|\" "));
    if (heads && value.find('=') != npos) {
      // Klipper starts a line with its time, as in "Stats 100.0:".
      const std::size_t blank = label.rfind(' ');
      if (blank != npos && is_number(label.substr(blank + 1)))
        pairs.push_back({label.substr(0, blank), label.substr(blank + 1)});
      else
        section = label;
      continue;
    }
    line.remove_prefix(value.size());
    const bool clock = !label.empty() && is_digit(label.back()) && value.find(':') != npos;
    if (!clock && !std::ranges::all_of(label, is_digit)) pairs.push_back({label, value, section});
  }
  return pairs;
}

// Calls `take(name, value)` for each name that a value goes by. A label that a line repeats goes by its count, as in
// "temp:2". One in a section goes by that too, as in "extruder:temp".
template <class Take>
void for_each_name(std::string_view line, Take take) {
  const std::vector<Pair> pairs = pairs_in(line);
  std::map<std::string_view, std::pair<int, int>> counts;  // In all, and so far.
  for (const Pair& pair : pairs) ++counts[pair.label].first;
  for (const auto& [label, value, section] : pairs) {
    auto& [all, seen] = counts[label];
    const std::string name = file::as_utf8(label);
    take(all == 1 ? name : name + ':' + std::to_string(++seen), value);
    if (!section.empty()) take(file::as_utf8(section) + ':' + name, value);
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
  for_each_name(line, [&](const std::string& label, std::string_view value) {
    const auto name = std::ranges::find(layout.names, label);
    if (name != layout.names.end()) cells[static_cast<std::size_t>(name - layout.names.begin())] = value;
  });
}

std::vector<std::string> labels_in(std::string_view line) {
  std::vector<std::string> labels;
  for_each_name(line, [&](std::string label, std::string_view value) {
    if (is_reading(value) || parse_timestamp(value)) labels.push_back(std::move(label));
  });
  return labels;
}

std::size_t count_numbers(const Cells& cells, const Layout& layout, std::size_t numeric) {
  std::size_t count = 0;
  for (std::size_t i = 0; i < numeric; ++i) {
    count += layout.columns[i] < cells.size() && is_reading(cells[layout.columns[i]]) ? 1U : 0U;
  }
  return count;
}

}  // namespace dualis::logs
