// Steps of the setpoint and of the load, with the real-time controller itself on the model.
#include "offline/analysis/steps.hpp"

#include <algorithm>
#include <cmath>

#include "offline/problem/equilibria.hpp"
#include "offline/problem/simulated_loop.hpp"

namespace dualis {
namespace {

// A response runs for this many time constants of the slowest pole, within these counts of steps and of products.
constexpr double time_constants = 12;
constexpr double fewest_steps = 60;
constexpr double most_steps = 200'000;
constexpr double most_products = 2e8;

// To one significant digit. An exact model has no typical size, and gets a unit step.
double step_size(const Model& model, double typical) {
  if (!model.region) return 1;
  const double unit = std::pow(10, std::floor(std::log10(typical)));
  return unit * std::round(typical / unit);
}

void simulate(const Model& model, const rt::ControlLaw& law, const Stimulus& stimulus, Index steps,
              StepResponse& response) {
  const Matrix signals = simulate_loop(model, law, stimulus, steps);
  if (signals.size() == 0) return;
  response.measurements = signals.topRows(model.B.rows());
  response.commands = signals.bottomRows(model.B.cols());
}

double overshoot_of(const Vector& signal) {
  const double last = signal[signal.size() - 1];
  return last == 0 ? 0 : std::max(0.0, (signal / last).maxCoeff() - 1);
}

// A response that only settles in the last half of its time may be drifting still.
std::optional<Index> settling_of(const Vector& signal, double size) {
  Index settled = signal.size();
  while (settled > 0 && std::abs(signal[settled - 1] - signal[signal.size() - 1]) <= settled_band * size) --settled;
  return 2 * settled <= signal.size() ? std::optional(settled) : std::nullopt;
}

}  // namespace

Steps step_responses(const Model& model, const rt::ControlLaw& law, double slowest, Index most) {
  const Layout layout = model.layout();
  const auto products = static_cast<double>(law.phi_x.size() + law.phi_u.size()) + static_cast<double>(model.A.size());
  const double wanted = fewest_steps + static_cast<double>(law.lags + law.taps) + time_constants / (1 - slowest);
  const auto steps =
      static_cast<Index>(std::max(fewest_steps, std::min({wanted, most_steps, most_products / products})));
  const Vector typical = signal_sizes(model);

  Steps result;
  const auto [stepped, directions] = holdable(model, law.integrators);
  for (Index k = 0; k < std::min(most, std::ssize(stepped)); ++k) {
    const Index state = stepped[static_cast<std::size_t>(k)];
    StepResponse response{state, state, step_size(model, typical[state])};
    simulate(model, law, {.setpoint = response.size * directions.col(k).head(layout.ny)}, steps, response);
    if (response.commands.size() == 0) continue;
    response.overshoot = overshoot_of(response.measurements.row(state));
    response.settling = settling_of(response.measurements.row(state), response.size);
    result.setpoints.push_back(std::move(response));
  }
  for (Index input = 0; input < std::min(most, layout.nu); ++input) {
    StepResponse response{input, 0, step_size(model, typical[layout.ny + input])};
    simulate(model, law, {.load = response.size * Vector::Unit(layout.nu, input)}, steps, response);
    if (response.commands.size() == 0) continue;
    const Vector peaks = response.measurements.cwiseAbs().rowwise().maxCoeff();
    peaks.cwiseQuotient(typical.head(layout.ny)).maxCoeff(&response.watched);
    response.overshoot = overshoot_of(response.commands.row(input));
    response.settling = settling_of(response.measurements.row(response.watched), peaks[response.watched]);
    result.loads.push_back(std::move(response));
  }
  return result;
}

}  // namespace dualis
