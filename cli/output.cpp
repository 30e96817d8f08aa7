#include "cli/output.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "offline/file/json_text.hpp"
#include "offline/fit/least_squares.hpp"
#include "rt/file/text_file.hpp"

namespace dualis::cli {
namespace {

// Text from files must not carry control characters to the terminal.
std::string printable(const std::string& text) { return file::excerpt(text, 4000); }

}  // namespace

void print_warnings(const std::vector<Warning>& warnings) {
  for (const Warning& warning : warnings) {
    fmt::print(stderr, "{}: {}\n", warning.code == regression::noise_free_code ? "note" : "warning",
               printable(warning.message));
  }
}

void print_json(const file::Json& object) { fmt::print("{}", file::json_text(object)); }

void print_table(const std::vector<std::string>& header, const std::vector<std::vector<std::string>>& rows,
                 std::FILE* stream) {
  std::vector<std::vector<std::string>> lines = rows;
  if (!header.empty()) lines.insert(lines.begin(), header);
  std::vector<std::size_t> widths;
  for (std::vector<std::string>& line : lines) {
    widths.resize(std::max(widths.size(), line.size()));
    for (std::size_t i = 0; i < line.size(); ++i) {
      line[i] = printable(line[i]);
      widths[i] = std::max(widths[i], file::characters(line[i]));
    }
  }
  for (const std::vector<std::string>& line : lines) {
    for (std::size_t i = 0; i < line.size(); ++i) {
      fmt::print(stream, fmt::runtime(i == 0 ? "  {:<{}}" : "  {:>{}}"), line[i], widths[i]);
    }
    fmt::print(stream, "\n");
  }
}

}  // namespace dualis::cli
