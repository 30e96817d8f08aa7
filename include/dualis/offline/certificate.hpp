#pragma once

#include <limits>
#include <string>
#include <vector>

#include "dualis/offline/model.hpp"
#include "dualis/offline/weights.hpp"
#include "dualis/rt/control_law.hpp"

namespace dualis {

/// What is proved about a controller's loop with a model, from the taps alone.
struct Certificate {
  /// The loop is stable on the model itself.
  bool stable = false;
  /// An upper bound on the gain that the model's error sees: 0 for an exact model, infinite unless `stable`.
  double gain = std::numeric_limits<double>::infinity();
  /// The expected cost per step on the model; infinite unless `stable`.
  double cost = std::numeric_limits<double>::infinity();

  /// The controller stabilises every plant in the model's region.
  [[nodiscard]] bool certified() const { return stable && gain < 1; }
  /// On each of those plants, the noise costs at most this per step.
  [[nodiscard]] double guaranteed_cost() const {
    return certified() ? cost / ((1 - gain) * (1 - gain)) : std::numeric_limits<double>::infinity();
  }
};

/// Throws `InputError` if the two differ in size, in period or in the order of their names.
void require_compatible(const Model& model, const rt::ControlLaw& controller);

/// Certifies any controller against any compatible model, trusting nothing that the controller says of itself.
/// `integral_weights`, one for each integrator, only add to the cost.
Certificate check(const Model& model, const Weights& weights, const rt::ControlLaw& controller,
                  const std::vector<double>& integral_weights = {});

/// Why a certificate falls short, for people.
std::string explain(const Certificate& certificate);

}  // namespace dualis
