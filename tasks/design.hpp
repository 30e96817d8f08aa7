#pragma once

#include <optional>
#include <string>
#include <vector>

#include "dualis/offline/review.hpp"
#include "tasks/outcome.hpp"

namespace dualis::tasks {

/// Throws `InputError` unless an option has one value for each name.
void require_count(const std::string& option, std::size_t count, const std::vector<std::string>& names);

/// The cost: a file, its diagonals, or its matrices.
struct Cost {
  std::optional<std::string> file{};
  std::vector<double> q{};
  std::vector<double> r{};
  std::optional<Weights> matrices{};

  /// Nothing if none was given. Throws `InputError`.
  [[nodiscard]] std::optional<Weights> weights_for(const Model& model) const;
  /// The same, but that none is an error too.
  [[nodiscard]] Weights required_for(const Model& model) const;
};

/// The option that names a rig or a scenario whose rough controller the guard is to hand over to,
Option rough_option(std::optional<std::string>& rig);
/// and if one is named, that controller and its envelope. Throws `InputError` if it has none, or other signals than the
/// model.
void add_rough(const std::optional<std::string>& rig, const Model& model, DesignOptions& options);

/// A design, with its review if it is certified.
struct Designed {
  DesignOptions options;  ///< With the weights of the integrals that were chosen.
  Design design;
  Review review{};
};

/// Chooses any integral's weight that is left open, designs, and reviews. Throws `Cancelled` outside the design itself.
Designed design(const Model& model, const Weights& weights, const DesignOptions& options, const Tell& tell);

/// Why a design gave no controller, if it gave none.
std::optional<Failure> failure_of(const Design& design);

}  // namespace dualis::tasks
