#pragma once

#include <optional>
#include <string>
#include <vector>

#include "dualis/offline/design.hpp"
#include "offline/design/planner.hpp"

namespace dualis {

/// The best that a search found.
struct Found {
  Candidate candidate;
  std::optional<Proven> proven;  ///< Its first controller, if that passed.
  std::optional<Plan> plan;
  std::vector<GridPoint> curve;
  std::vector<std::string> notes;
  bool unprovable = false;  ///< Static gains meet the limit by their Riccati equations, but fail the certificate.
};

/// Searches what the options leave open (margins, and the exploration time) on the pool, and certifies the winner.
/// `first_margin` is the λ of the first controller, for a nominal objective.
Found search(const Planner& planner, const DesignOptions& options, double first_margin = 1);

}  // namespace dualis
