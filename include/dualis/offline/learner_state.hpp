#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "dualis/offline/controller_file.hpp"

namespace dualis {

/// What a learner knows, so that another can go on from it.
struct LearnerState {
  std::vector<std::string> states{};
  std::vector<std::string> inputs{};
  std::optional<double> dt{};
  /// The last controller that proved itself, unless the machine has changed since.
  std::optional<ControllerFile> controller{};
  /// The limit for its successors. It is not among that controller's options, since later models may put it just
  /// beyond.
  std::optional<double> peak_sensitivity{};

  std::optional<Model> model{};  ///< Of all its data.
  double offset_samples = 0;     ///< The pairs that the model's offset rests on.
  /// In place of a model, while the data is short: a sample [y; u] to a column, and a column of NaN between two runs.
  Matrix samples{};
  std::optional<Model> floor{};  ///< What fading leaves.
  std::int64_t first_log = 0;    ///< The pairs behind the first certified controller, if there was one.
  bool relearning = false;       ///< The machine has changed, and is not yet known again.
  std::string origin{};  ///< The `fingerprint` of the controller that the learning began with, if one was given.
};

/// Throws `InputError`.
LearnerState read_learner_state(const std::filesystem::path& path);

/// The same, but nothing if there is no such file.
std::optional<LearnerState> saved_state(const std::optional<std::filesystem::path>& path);

/// Writes it whole or not at all. Throws `InputError` if its controller is not certified, or it would be too large to
/// read back.
void write_learner_state(const std::filesystem::path& path, const LearnerState& state);

}  // namespace dualis
