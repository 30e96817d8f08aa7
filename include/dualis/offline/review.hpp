#pragma once

#include <optional>
#include <string>
#include <vector>

#include "dualis/offline/design.hpp"
#include "dualis/offline/margins.hpp"

namespace dualis {

/// What a user should weigh beside a design's cost and gain.
struct Review {
  /// LQR's cost per step on the model: the least possible, with no guarantee.
  std::optional<double> lqr_cost;
  /// cost / (1 - gain)²: on any plant in the region, the noise costs at most this per step. It is infinite unless the
  /// gain is below 1.
  double guaranteed_cost = 0;
  /// For each measurement, the steady error at the setpoint that the model's uncertainty can cause, to first order.
  /// The guaranteed cost leaves it out. Integral action removes it.
  Vector steady_error;
  std::vector<std::string> warnings;
  /// The proved bound on the posterior probability that the loop is unstable.
  double risk = 1;
  std::vector<Margins> margins{};  ///< One for each input.
};

/// Reviews a certified design, given what it was made from. Throws `Cancelled` once any thread sets `cancel`.
Review review(const Model& model, const Weights& weights, const DesignOptions& options, const Design& design,
              const std::atomic<bool>* cancel = nullptr);

/// A controller's loop with a model, for plotting.
struct LoopResponse {
  std::vector<double> frequencies;  ///< Radians per step, rising from near 0 to π.
  std::vector<double> gains;        ///< At each; empty for an exact model.
  /// Step by step, the measurements and then the inputs (rows) after a disturbance of one standard deviation in each
  /// measurement (columns), until they have died away.
  std::vector<Matrix> impulse;
};

/// The response of a controller that stabilises the model.
LoopResponse loop_response(const Model& model, const rt::ControlLaw& controller);

}  // namespace dualis
