#include "cli/output.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "dualis/rt/error.hpp"
#include "offline/file/atomic_file.hpp"
#include "offline/file/json_text.hpp"
#include "offline/fit/least_squares.hpp"
#include "rt/file/text_file.hpp"

namespace dualis::cli {
namespace {

// Text from files must not carry control characters to the terminal.
std::string printable(const std::string& text) { return file::excerpt(text, 4000); }

}  // namespace

void tell(const char* kind, const std::string& message) { fmt::print(stderr, "{}: {}\n", kind, printable(message)); }

Exit fail(Exit status, const std::string& message) {
  tell("error", message);
  return status;
}

void print_warnings(const std::vector<Warning>& warnings) {
  for (const Warning& warning : warnings) {
    tell(warning.code == regression::noise_free_code ? "note" : "warning", warning.message);
  }
}

void print_json(const file::Json& object) { fmt::print("{}", file::json_text(object)); }

void print_line(const std::string& text, std::FILE* stream) { fmt::print(stream, "{}\n", printable(text)); }

void print_table(const report::Table& table, std::FILE* stream) {
  if (table.rows.empty()) return;
  std::vector<std::vector<std::string>> lines = table.rows;
  if (!table.header.empty()) lines.insert(lines.begin(), table.header);
  std::vector<std::size_t> widths;
  for (std::vector<std::string>& line : lines) {
    widths.resize(std::max(widths.size(), line.size()));
    for (std::size_t i = 0; i < line.size(); ++i) {
      line[i] = printable(line[i]);
      widths[i] = std::max(widths[i], file::characters(line[i]));
    }
  }
  fmt::print(stream, "\n");
  for (const std::vector<std::string>& line : lines) {
    std::string text;
    for (std::size_t i = 0; i < line.size(); ++i) {
      const std::string padding(widths[i] - file::characters(line[i]), ' ');
      const bool words = i == 0 || (table.remarks && i + 1 == widths.size());
      text += "  " + (words ? line[i] + padding : padding + line[i]);
    }
    fmt::print(stream, "{}\n", text.erase(text.find_last_not_of(' ') + 1));
  }
}

void Outputs::add(std::string& path) {
  if (path == "-") path = "/dev/stdout";
  file::check_writable(path, taken_);
  if (path != "/dev/null" && file::is_standard_output(path) && ++streamed_ > 1) {
    throw InputError("only one of the output files and --json can go to standard output");
  }
  taken_.emplace_back(path);
  written_.push_back(path);
}

void Outputs::print_written() const {
  if (written_.empty()) return;
  fmt::print(summary(), "\n");
  print_line(fmt::format("Wrote {}.", fmt::join(written_, " and ")), summary());
}

}  // namespace dualis::cli
