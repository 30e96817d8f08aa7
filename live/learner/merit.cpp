#include "live/learner/merit.hpp"

#include <algorithm>

#include "live/learner/loop_costs.hpp"
#include "offline/certificate/verdict.hpp"
#include "support/numbers.hpp"

namespace dualis {
namespace {

// A design stands at its limit on the sensitivity, so every new model puts it a little to one side.
constexpr double peak_slack = 1.1;
// Of the cost. A smaller gain is not worth the transient of a swap, or its risk.
constexpr double least_gain = 0.02;
// The same on a model that does not describe the newest samples. Only a load that is left unanswered costs that much.
constexpr double least_gain_on_misfit = 1;

}  // namespace

std::vector<double> integral_weights_in(const DesignOptions& options, const rt::ControlLaw& law) {
  std::vector<double> weights;
  for (const std::size_t state : law.integrators) {
    const auto named = std::ranges::find(options.integral, law.states.at(state), &StateValue::state);
    weights.push_back(named == options.integral.end() ? 0 : named->value);
  }
  return weights;
}

Merit merit_of(const Model& model, const Weights& weights, const rt::ControlLaw& law, const DesignOptions& options,
               std::optional<double> attainable_peak) {
  const std::vector<double> integral_weights = integral_weights_in(options, law);
  const DesignOptions request = with_defaults(options, model);
  const double aim = std::max(request.peak_sensitivity.value_or(infinity), attainable_peak.value_or(0));
  // Past the ceiling, a controller that is merely stable has lost its certificate too.
  CheckOptions proof = proof_of(request);
  proof.peak_sensitivity = peak_slack * std::max({aim, request.peak_ceiling.value_or(0), default_peak_ceiling});
  Merit merit{check(model, weights, law, integral_weights, proof)};
  merit.robust = merit.certificate.certified() && merit.certificate.peak_sensitivity <= peak_slack * aim;
  return merit;
}

double running_cost(const Model& model, const Weights& weights, const rt::ControlLaw& law,
                    const Certificate& certificate, const rt::Dither& dither) {
  if (!certificate.stable) return certificate.cost;
  return certificate.cost + dither_cost(model, weights, law, dither) + steady_cost(model, weights, law);
}

// A design fits the errors of its model's coefficients too, which flatters it by about their number over that of the
// samples.
double least_ratio_of_costs(const Model& model, bool misfits) {
  const Region& region = model.region.value();
  const double flattery = static_cast<double>(region.gram.rows()) / static_cast<double>(region.samples);
  return 1 + (misfits ? least_gain_on_misfit : least_gain) + flattery;
}

}  // namespace dualis
