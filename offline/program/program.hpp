#pragma once

#include <limits>
#include <memory>
#include <optional>
#include <vector>

#include "offline/program/response_space.hpp"

namespace dualis {

/// One controller of a plan.
struct Stage {
  std::shared_ptr<const ResponseSpace> space;
  double weight = 1;  ///< Of its cost per step, in the objective.
  double limit = 0;   ///< On its gain, against the information that the earlier stages leave.
  /// That information if the earlier stages do as their linearisation points do. Solvers use it for scaling only.
  Matrix expected_information;
  /// The stage adds data_share times `growth` to the information of all later ones. Unset in the last stage.
  std::shared_ptr<const Growth> growth;
  double data_share = 0;  ///< Steps / radius.
};

/// The convex program that both solvers solve: minimise Σ weight (least_cost + ‖ξ‖²) with each stage's gain within
/// its limit. One stage is the robust program, two are the dual program, and more plan several epochs.
struct Program {
  const Problem* problem = nullptr;
  std::vector<Stage> stages;
  /// A solver may give up, as `infeasible`, once the objective is known to exceed this.
  double cutoff = std::numeric_limits<double>::infinity();
  /// On each input's sensitivity under the first stage's controller, which is the one that is deployed.
  std::optional<double> peak_limit{};
};

/// The objective with no gain limit.
double unconstrained_objective(const Program& program);

/// No feasible point has a larger objective, so a lower bound above this proves that there is none.
double objective_ceiling(const Program& program);

/// The objective at one ξ for each stage.
double objective(const Program& program, const std::vector<Vector>& xi);

/// The linearised information that stage `index` sees.
void planned_information(const Program& program, const std::vector<Vector>& xi, std::size_t index, Matrix& result);

}  // namespace dualis
