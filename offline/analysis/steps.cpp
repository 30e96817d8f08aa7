// Steps of the setpoint and of the load, with the real-time controller itself on the model. The setpoints that can be
// stepped span the model's equilibria, which are the null space of [I - A(1), -B(1)].
#include "offline/analysis/steps.hpp"

#include <algorithm>
#include <cmath>

#include "dualis/rt/controller.hpp"
#include "offline/fit/least_squares.hpp"
#include "offline/linalg/linalg.hpp"
#include "offline/problem/problem.hpp"
#include "support/numbers.hpp"

namespace dualis {
namespace {

// A response runs for this many time constants of the slowest pole, within these counts of steps and of products.
constexpr double time_constants = 12;
constexpr double fewest_steps = 60;
constexpr double most_steps = 200'000;
constexpr double most_products = 2e8;
// An integrated measurement is stepped in preference to one that moves up to this many times as far.
constexpr double integrated_preference = 100;
// A measurement that equilibria move by less than this share of its typical size cannot be stepped.
constexpr double least_holdable = 1e-4;

// To one significant digit. An exact model has no typical size, and gets a unit step.
double step_size(const Model& model, double typical) {
  if (!model.region) return 1;
  const double unit = std::pow(10, std::floor(std::log10(typical)));
  return unit * std::round(typical / unit);
}

rt::ControlLaw in_deviations(rt::ControlLaw law) {
  for (auto* values : {&law.setpoint, &law.setpoint_input, &law.safe_input}) std::ranges::fill(*values, 0.0);
  std::ranges::fill(law.input_min, -infinity);
  std::ranges::fill(law.input_max, infinity);
  return law;
}

void simulate(const Model& model, const rt::ControlLaw& law, const Vector& setpoint, const Vector& load, Index steps,
              StepResponse& response) {
  rt::Controller controller(law);
  const Matrix theta = coefficients(model);
  Vector z = Vector::Zero(theta.cols());
  Vector y = Vector::Zero(theta.rows());
  Vector u = Vector::Zero(load.size());
  // One step at rest fills the controller's lags.
  controller.act(as_span(y), as_span(u));
  controller.prepare();
  if (!controller.set_setpoint(as_span(setpoint))) return;
  response.measurements.resize(y.size(), steps);
  response.commands.resize(u.size(), steps);
  for (Index t = 0; t < steps; ++t) {
    controller.act(as_span(y), as_span(u));
    controller.prepare();
    response.measurements.col(t) = y;
    response.commands.col(t) = u;
    u += load;
    regression::advance(z, as_span(y), as_span(u));
    linalg::multiply(y, theta, z);
  }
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

// Of the measurements, and then the inputs.
Vector signal_sizes(const Model& model) {
  const Vector scale = regressor_scale(model);
  Vector typical(model.B.rows() + model.B.cols());
  typical << scale.head(model.B.rows()), scale.tail(model.B.cols());
  return typical;
}

// Each column is an equilibrium's measurements, in typical sizes, that moves one of `stepped` by 1 and the others not.
Matrix holdable_steps(const Model& model, const std::vector<std::size_t>& integrators, const Vector& typical,
                      std::vector<Index>& stepped) {
  const Layout layout = model.layout();
  const Matrix theta = coefficients(model);
  Matrix balance = Matrix::Identity(layout.ny, layout.ny + layout.nu);
  for (Index i = 0; i < layout.size(); ++i) balance.col(layout.entry(i).signal) -= theta.col(i);
  balance = typical.head(layout.ny).cwiseInverse().asDiagonal() * balance * typical.asDiagonal();
  const Matrix equilibria = linalg::pivoted_qr(balance.transpose()).Q.topRightCorner(layout.ny, layout.nu);

  Matrix preferred = equilibria.transpose();
  for (const std::size_t state : integrators) preferred.col(static_cast<Index>(state)) *= integrated_preference;
  const linalg::PivotedQr order = linalg::pivoted_qr(preferred);
  for (Index i = 0; i < std::min(layout.ny, layout.nu) && std::abs(order.R(i, i)) > least_holdable; ++i) {
    stepped.push_back(order.columns[i]);
  }
  std::ranges::sort(stepped);
  if (stepped.empty()) return {};
  return linalg::product(equilibria, linalg::pseudo_inverse(equilibria(stepped, Eigen::all)));
}

}  // namespace

Matrix load_response(const Model& model, const rt::ControlLaw& controller, Index input, Index steps) {
  StepResponse response;
  const Vector load = Vector::Unit(model.B.cols(), input);
  simulate(model, in_deviations(controller), Vector::Zero(model.B.rows()), load, steps, response);
  return std::move(response.measurements);
}

std::vector<Index> holdable_states(const Model& model, const std::vector<std::size_t>& preferred) {
  std::vector<Index> held;
  holdable_steps(model, preferred, signal_sizes(model), held);
  return held;
}

Steps step_responses(const Model& model, const rt::ControlLaw& controller, double slowest, Index most) {
  const Layout layout = model.layout();
  const rt::ControlLaw law = in_deviations(controller);
  const auto products = static_cast<double>(law.phi_x.size() + law.phi_u.size()) + static_cast<double>(model.A.size());
  const double wanted = fewest_steps + static_cast<double>(law.lags + law.taps) + time_constants / (1 - slowest);
  const auto steps =
      static_cast<Index>(std::max(fewest_steps, std::min({wanted, most_steps, most_products / products})));
  const Vector typical = signal_sizes(model);

  Steps result;
  std::vector<Index> stepped;
  const Matrix directions = holdable_steps(model, law.integrators, typical, stepped);
  for (Index k = 0; k < std::min(most, std::ssize(stepped)); ++k) {
    const Index state = stepped[static_cast<std::size_t>(k)];
    StepResponse response{state, state, step_size(model, typical[state])};
    const Vector setpoint = response.size / typical[state] * directions.col(k).cwiseProduct(typical.head(layout.ny));
    simulate(model, law, setpoint, Vector::Zero(layout.nu), steps, response);
    if (response.commands.size() == 0) continue;
    response.overshoot = overshoot_of(response.measurements.row(state));
    response.settling = settling_of(response.measurements.row(state), response.size);
    result.setpoints.push_back(std::move(response));
  }
  for (Index input = 0; input < std::min(most, layout.nu); ++input) {
    StepResponse response{input, 0, step_size(model, typical[layout.ny + input])};
    simulate(model, law, Vector::Zero(layout.ny), response.size * Vector::Unit(layout.nu, input), steps, response);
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
