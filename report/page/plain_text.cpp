#include "report/page/plain_text.hpp"

#include <algorithm>

#include "support/text_file.hpp"

namespace dualis::report {
namespace {

void append_table(const Table& table, std::string& out) {
  if (table.rows.empty()) return;
  std::vector<std::vector<std::string>> lines = table.rows;
  if (!table.header.empty()) lines.insert(lines.begin(), table.header);
  std::vector<std::size_t> widths;
  for (std::vector<std::string>& line : lines) {
    widths.resize(std::max(widths.size(), line.size()));
    for (std::size_t i = 0; i < line.size(); ++i) {
      line[i] = file::printable(line[i]);
      widths[i] = std::max(widths[i], file::characters(line[i]));
    }
  }
  out += '\n';
  for (const std::vector<std::string>& line : lines) {
    std::string text;
    for (std::size_t i = 0; i < line.size(); ++i) {
      const std::string padding(widths[i] - file::characters(line[i]), ' ');
      const bool words = i == 0 || (table.remarks && i + 1 == widths.size());
      text += "  " + (words ? line[i] + padding : padding + line[i]);
    }
    out += text.erase(text.find_last_not_of(' ') + 1) + '\n';
  }
}

}  // namespace

std::string plain_text(const std::vector<std::string>& sentences, const std::vector<Table>& tables) {
  std::string text;
  for (const std::string& sentence : sentences) text += file::printable(sentence) + '\n';
  for (const Table& table : tables) append_table(table, text);
  return text;
}

}  // namespace dualis::report
