#pragma once

#include <cstdint>
#include <vector>

#include "dualis/offline/design.hpp"
#include "tests/offline/fit/simulated.hpp"

namespace dualis::test {

/// The weights of the paper's example.
inline Weights paper_weights() { return diagonal_weights({1, 0.001}, {1000, 1000}); }

/// The options with no limit but those that they name: by the small-gain test, unless they name a risk.
inline DesignOptions as_named(DesignOptions options = {}) {
  options.small_gain = !options.risk;
  if (options.risk && !options.peak_sensitivity) options.peak_sensitivity = INFINITY;
  return options;
}

/// The design for such options.
inline Design design_as_named(const Model& model, const Weights& weights, const DesignOptions& options = {}) {
  return design(model, weights, as_named(options));
}

/// Adds runs of six transitions from the origin, as in the paper.
void add_short_runs(Estimator& estimator, const Model& plant, std::int64_t runs, Normal& normal);

/// The fit of such runs with known noise.
Model fitted(const Model& plant, std::int64_t runs, std::uint64_t seed);

/// A fit of the paper's plant on which the gain limit binds, with a tail and without.
Model paper_model();

/// Something to design for.
struct Task {
  Model model;
  Weights weights;
};

/// A stable or unstable plant of 1 to 5 states, with correlated noise, full weights and a full Gram matrix that is
/// scaled so that the least gain of any controller is `least_gain`.
Task random_task(std::uint64_t seed, double least_gain);

/// The same task where state i is `states[i]` times its old value, and likewise the inputs.
Task in_other_units(Task task, const Vector& states, const Vector& inputs);

/// Tap k of a law without lags or integrators, as [Φx; Φu].
Matrix tap(const rt::ControlLaw& law, std::size_t k);

/// The spectral radius of that law's loop with the plant [A B], from a state-space form of its own.
double loop_radius(const Matrix& plant, const rt::ControlLaw& law);

/// What a frequency sweep of that loop with the model finds, with no code of the certificate's.
struct Sweep {
  double gain = 0;
  /// Plants [A B] on the edge of the region, in the directions that the loop amplifies most.
  std::vector<Matrix> worst_plants;
};
Sweep sweep(const Model& model, const rt::ControlLaw& law);

/// A random plant [A B] on the edge of the region.
Matrix edge_plant(const Model& model, Normal& normal);

}  // namespace dualis::test
