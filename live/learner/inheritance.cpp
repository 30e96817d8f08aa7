#include "live/learner/inheritance.hpp"

#include <algorithm>
#include <optional>

#include "dualis/offline/guide.hpp"
#include "offline/problem/operating_point.hpp"
#include "offline/problem/problem.hpp"
#include "offline/problem/request.hpp"
#include "rt/control/load_gain.hpp"
#include "support/numbers.hpp"

namespace dualis {
namespace {

using Named = std::vector<std::optional<double>>;

// A law does not record the weights W of its integrals, but its gain Ki on them does: in LQR the integrators' block of
// the Riccati equation is W = Kiᵀ (R + Bᵀ P B) Ki. P needs a model, and without it the integrators come out no faster
// than they were.
std::vector<StateValue> integral_weights_of(const rt::ControlLaw& law, const Weights& weights) {
  const std::vector<double> gain = rt::load_gain(law);
  const Eigen::Map<const Matrix> by_integrator(gain.data(), std::ssize(law.integrators), weights.R.rows());
  std::vector<StateValue> integral;
  for (const std::size_t state : law.integrators) {
    const Vector Ki = by_integrator.row(std::ssize(integral));
    const double weight = Ki.dot(weights.R.lazyProduct(Ki));
    integral.push_back({law.states[state], weight > 0 ? weight : 1});  // An integrator may have had no gain at all.
  }
  return integral;
}

// From the setpoint to the equilibrium that these states decide, in each state's typical size. Infinite if none does.
double distance_from(const std::vector<double>& setpoint, const Named& named, const Model& model,
                     const DesignOptions& options) {
  try {
    const Vector state =
        operating_point(model, named, as_vector(options.input_min), as_vector(options.input_max)).state;
    return (state - as_vector(setpoint)).cwiseQuotient(regressor_scale(model).head(state.size())).norm();
  } catch (const NoOperatingPoint&) {
    return infinity;
  }
}

// A law's setpoint is an equilibrium of the model that it was designed for, which a better model may rule out. Each
// input can still hold one state exactly. The integrated states come first, and then, one at a time, the state that
// brings the others nearest their setpoints.
Named fewer_states(const std::vector<double>& setpoint, const Model& model, const DesignOptions& options) {
  Named named(setpoint.size());
  const std::vector<Integrator> integrators = integrators_of(options, model);
  for (const Integrator& integrator : integrators) {
    const auto state = static_cast<std::size_t>(integrator.state);
    named[state] = setpoint[state];
  }
  for (std::size_t held = integrators.size(); held < model.inputs.size(); ++held) {
    Named best = named;
    double least = infinity;
    for (std::size_t state = 0; state < named.size(); ++state) {
      if (named[state]) continue;
      Named more = named;
      more[state] = setpoint[state];
      const double distance = distance_from(setpoint, more, model, options);
      if (distance >= least) continue;
      least = distance;
      best = more;
    }
    if (least == infinity) return {setpoint.begin(), setpoint.end()};  // The design will say why that cannot be held.
    named = best;
  }
  return named;
}

}  // namespace

void inherit(const rt::ControlLaw& running, const Weights& weights, DesignOptions& options) {
  if (options.input_min.empty()) options.input_min = running.input_min;
  if (options.input_max.empty()) options.input_max = running.input_max;
  if (options.safe_input.empty()) options.safe_input = running.safe_input;
  if (!options.rough) options.rough = running.rough;
  keep_governor(running, options);
  if (options.integral.empty() && !running.integrators.empty())
    options.integral = integral_weights_of(running, weights);
}

std::vector<double> inherited_setpoint(const rt::ControlLaw& running, const DesignOptions& options) {
  const bool open_loop =
      running.derivatives.empty() && std::ranges::all_of(running.phi_u, [](double tap) { return tap == 0; });
  return options.setpoint.empty() && !open_loop ? running.setpoint : std::vector<double>();
}

std::vector<StateValue> states_to_hold(const std::vector<double>& setpoint, const Model& model,
                                       const DesignOptions& options) {
  Named named(setpoint.begin(), setpoint.end());
  if (distance_from(setpoint, named, model, options) == infinity) named = fewer_states(setpoint, model, options);
  std::vector<StateValue> states;
  for (std::size_t state = 0; state < named.size(); ++state) {
    if (named[state]) states.push_back({model.states[state], *named[state]});
  }
  return states;
}

}  // namespace dualis
