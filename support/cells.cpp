#include "support/cells.hpp"

#include <algorithm>

#include "support/text_file.hpp"

namespace dualis::file {
namespace {

constexpr std::size_t npos = std::string_view::npos;

bool is_blank(char c) { return c == ' ' || c == '\t'; }

std::size_t cell_end(std::string_view line, std::size_t from, Delimiter delimiter) {
  if (delimiter != Delimiter::blank && delimiter != Delimiter::wide_blank) {
    return std::min(line.find(static_cast<char>(delimiter), from), line.size());
  }
  for (; from < line.size(); ++from) {
    if (!is_blank(line[from])) continue;
    if (delimiter == Delimiter::blank || line[from] == '\t' || from + 1 == line.size() || is_blank(line[from + 1]))
      break;
  }
  return from;
}

}  // namespace

std::size_t closing_quote(std::string_view text, std::size_t open) {
  std::size_t close = text.find('"', open + 1);
  while (close != npos && close + 1 < text.size() && text[close + 1] == '"') close = text.find('"', close + 2);
  return close;
}

void split(std::string_view line, Delimiter delimiter, Cells& cells) {
  cells.clear();
  if (delimiter == Delimiter::blank || delimiter == Delimiter::wide_blank) line = trimmed(line);
  for (std::size_t from = 0; from <= line.size() && cells.size() <= max_cells;) {
    while (from < line.size() && (line[from] == ' ' || (line[from] == '\t' && delimiter != Delimiter::tab))) ++from;
    const std::size_t close = from < line.size() && line[from] == '"' ? closing_quote(line, from) : npos;
    const std::size_t end = cell_end(line, close == npos ? from : close, delimiter);
    const std::string_view cell = trimmed(line.substr(from, end - from));
    const bool quoted = close != npos && from + cell.size() == close + 1;
    cells.push_back(quoted ? cell.substr(1, cell.size() - 2) : cell);
    from = end + 1;
  }
}

std::vector<std::string> split_names(std::string_view list) {
  Cells cells;
  split(list, Delimiter::comma, cells);
  std::vector<std::string> names;
  for (const std::string_view cell : cells) replace_all(names.emplace_back(as_utf8(cell)), "\"\"", "\"");
  return names;
}

std::string_view trimmed(std::string_view text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  return text;
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return lower;
}

void replace_all(std::string& text, std::string_view from, std::string_view to) {
  std::size_t at = text.find(from);
  if (at == npos) return;
  std::string result;
  std::size_t done = 0;
  for (; at != npos; at = text.find(from, done)) {
    result.append(text, done, at - done).append(to);
    done = at + from.size();
  }
  text = std::move(result.append(text, done));
}

}  // namespace dualis::file
