#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "cli/command.hpp"
#include "cli/option_flags.hpp"
#include "cli/vigil.hpp"
#include "dualis/offline/log.hpp"
#include "tasks/design.hpp"

// What `tune` shares with `fit` and `design`.
namespace dualis::cli {

/// The lists of a log's columns.
struct ColumnFlags {
  std::vector<std::string> state_lists;
  std::vector<std::string> input_lists;
  std::vector<std::string> disturbance_lists;

  /// With `required`, the states and the inputs must be given.
  void declare(Flags& flags, bool required);
  /// Gives the options their names.
  void resolve(LogOptions& options) const;
};

/// The logs as files that no output may replace.
std::vector<std::filesystem::path> files_of(const std::vector<std::string>& logs);

/// Adds --weights, --q and --r.
void add_cost_flags(Flags& flags, tasks::Cost& cost);

/// Lets Ctrl-C cancel a design, which shows its progress through `vigil`.
void attend(DesignOptions& options, Vigil& vigil);

}  // namespace dualis::cli
