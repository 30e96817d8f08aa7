#pragma once

#include <cstdio>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "cli/command.hpp"
#include "dualis/offline/model.hpp"
#include "offline/report/table.hpp"
#include "rt/file/json_fields.hpp"

namespace dualis::cli {

/// Prints "kind: message" on standard error.
void tell(const char* kind, const std::string& message);

/// Prints an error, and returns `status`.
Exit fail(Exit status, const std::string& message);

/// Prints each warning on a line of standard error.
void print_warnings(const std::vector<Warning>& warnings);

/// Prints a command's one JSON object on standard output. Numbers that are not finite become null.
void print_json(const file::Json& object);

/// Prints a sentence that may hold a user's text.
void print_line(const std::string& text, std::FILE* stream = stdout);

/// Prints a blank line and then the table, indented. A table without rows prints nothing.
void print_table(const report::Table& table, std::FILE* stream = stdout);

/// The files that a command writes, checked before it starts its work.
class Outputs {
 public:
  /// `json` says that standard output is taken by the summary.
  Outputs(std::vector<std::filesystem::path> inputs, bool json) : taken_(std::move(inputs)), streamed_(json ? 1 : 0) {}

  /// Turns "-" into standard output. Throws `InputError` if the file cannot be written, or is an input or another
  /// output.
  void add(std::string& path);
  void add(std::optional<std::string>& path) {
    if (path) add(*path);
  }

  /// Where the summary for people goes: to standard error if a file goes to standard output.
  [[nodiscard]] std::FILE* summary() const { return streamed_ > 0 ? stderr : stdout; }

  /// Prints which files were written, if there are any.
  void print_written() const;

 private:
  std::vector<std::filesystem::path> taken_;
  std::vector<std::string> written_;
  int streamed_;
};

}  // namespace dualis::cli
