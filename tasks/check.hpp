#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "dualis/offline/controller_file.hpp"
#include "dualis/offline/margins.hpp"
#include "tasks/outcome.hpp"

namespace dualis::tasks {

/// A controller's file, or a PID's, which takes the model's names and period. Throws `InputError`.
ControllerFile read_controller_for(const Model& model, const std::filesystem::path& path);

/// What a check found.
struct Checked {
  CheckedController controller;
  std::vector<Margins> margins{};
  std::optional<Failure> failure{};  ///< Unless it is certified.
};

/// Certifies a controller against a model, and finds its margins. Throws as `check` does.
Checked check(const Model& model, const ControllerFile& file, const CheckOptions& options, const Tell& tell);

}  // namespace dualis::tasks
