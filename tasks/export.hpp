#pragma once

#include <atomic>
#include <filesystem>
#include <string>
#include <vector>

#include "dualis/offline/controller_file.hpp"
#include "report/summary.hpp"
#include "support/atomic_file.hpp"
#include "tasks/outcome.hpp"

namespace dualis::tasks {

enum class Format { c, state_space };

/// What to export a controller as.
struct ExportOptions {
  std::optional<std::string> name{};
  Format format = Format::c;
  Precision precision = Precision::float64;
  bool trust_model = false;
  bool no_governor = false;
  bool no_guard = false;
  const std::atomic<bool>* cancel = nullptr;
  std::optional<double> time_limit{};
};

/// Its options by name.
OptionTable option_table(ExportOptions& options);

/// The files of an export, which are yet to be written.
struct Export {
  std::vector<file::Contents> files;
  Summary summary;
};

/// Certifies the controller again, as it will run, and makes the folder. Errors call the controller `source`.
/// Throws a `Failure` if it is not certified.
Export prepare_export(ControllerFile file, const std::string& source, const std::filesystem::path& folder,
                      const ExportOptions& options, const Tell& tell);

}  // namespace dualis::tasks
