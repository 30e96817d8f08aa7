#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "cli/command.hpp"
#include "report/summary.hpp"
#include "tasks/outcome.hpp"

namespace dualis::cli {

/// Prints "kind: message" on standard error.
void tell(const char* kind, const std::string& message);

/// Prints an error, and returns `status`.
Exit fail(Exit status, const std::string& message);

/// Prints a task's failure, if it had one, and returns the status that goes with it.
Exit status_of(const std::optional<tasks::Failure>& failure);

/// Prints a task's remark on a line of standard error.
void remark(tasks::Remark kind, const std::string& message);

/// Prints a summary's JSON or its text on standard output.
void print_summary(const Summary& summary, bool json);

/// The files that a command writes, checked before it starts its work.
class Outputs {
 public:
  /// `json` says that standard output is taken by the summary.
  Outputs(std::vector<std::filesystem::path> inputs, bool json)
      : taken_(std::move(inputs)), json_(json), streamed_(json ? 1 : 0) {}

  /// Turns "-" into standard output. Throws `InputError` if the file cannot be written, or is an input or another
  /// output.
  void add(std::string& path);
  void add(std::optional<std::string>& path) {
    if (path) add(*path);
  }
  /// One of them was not written after all.
  void forget(const std::string& path) { std::erase(written_, path); }

  /// Prints the summary's JSON; or its text and which files were written, on standard error if one of those went to
  /// standard output.
  void print(const Summary& summary) const;

 private:
  std::vector<std::filesystem::path> taken_;
  std::vector<std::string> written_;
  bool json_;
  int streamed_;
};

}  // namespace dualis::cli
