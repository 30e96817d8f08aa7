#pragma once

#include <optional>
#include <vector>

#include "dualis/offline/model.hpp"
#include "dualis/rt/control_law.hpp"
#include "offline/problem/load_response.hpp"

namespace dualis {

/// The share of a step, or of a load's largest effect, within which a response counts as settled.
inline constexpr double settled_band = 0.02;

/// How a stable loop answers one step from rest, with no noise and no limits. All are deviations, in the user's units.
struct StepResponse {
  Index stepped = 0;  ///< The measurement whose setpoint steps, or the input that takes a load.
  Index watched = 0;  ///< That measurement, or the one that the load moves most.
  double size = 0;
  Matrix measurements{};  ///< A column for each step.
  Matrix commands{};
  /// As a share of the final value: of the measurement for a setpoint, and of the command for a load.
  double overshoot = 0;
  std::optional<Index> settling{};  ///< Steps; empty if the simulation ended first.
};

/// A step of each setpoint that the inputs can hold apart from the others, and of a load on each input, up to `most`
/// of each. `slowest` is the modulus of the loop's largest pole.
struct Steps {
  std::vector<StepResponse> setpoints;
  std::vector<StepResponse> loads;
};
Steps step_responses(const Model& model, const rt::ControlLaw& law, double slowest, Index most);

}  // namespace dualis
