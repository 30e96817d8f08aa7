#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "cli/command.hpp"
#include "cli/option_flags.hpp"
#include "cli/terminal.hpp"
#include "dualis/offline/design.hpp"
#include "dualis/offline/log.hpp"

// What `tune` shares with `fit` and `design`.
namespace dualis::cli {

/// Which columns of a log to read, and how.
struct ColumnFlags {
  std::vector<std::string> state_lists;
  std::vector<std::string> input_lists;
  LogOptions options;

  /// With `required`, the states and the inputs must be given.
  void declare(Flags& flags, bool required);
  /// The options with the names.
  [[nodiscard]] LogOptions resolved() const;
};

/// The logs as files that no output may replace.
std::vector<std::filesystem::path> files_of(const std::vector<std::string>& logs);

/// The cost: a file, or its diagonals.
struct CostFlags {
  std::optional<std::string> file;
  std::vector<double> q;
  std::vector<double> r;

  void declare(Flags& flags);
  /// Nothing if none was given. Throws `InputError`.
  [[nodiscard]] std::optional<Weights> weights_for(const Model& model) const;
};

/// Lets Ctrl-C cancel a design, which shows its progress on `progress`.
void attend(DesignOptions& options, Progress& progress);

/// Tells why a design gave no controller, and returns the exit status.
Exit report_failure(const Design& design, bool json);

}  // namespace dualis::cli
