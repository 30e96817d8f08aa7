// With noisy sensors, or a command that is held for several periods, the loop is no model's. Its covariance then comes
// from a Lyapunov equation over one of the controller's periods, in the state [x; u; s] of the plant, the held input
// and the controller.
#include "sim/plant/true_loop.hpp"

#include <cmath>
#include <limits>

#include "dualis/offline/certificate.hpp"
#include "dualis/offline/log.hpp"
#include "dualis/offline/state_space.hpp"
#include "live/account/start.hpp"
#include "offline/linalg/riccati.hpp"
#include "offline/problem/problem.hpp"

namespace dualis::sim {
namespace {

using linalg::product;

// state⁺ = map state + noise, of this covariance.
struct Transition {
  Matrix map;
  Matrix noise;

  [[nodiscard]] Matrix moved(const Matrix& covariance) const {
    return product(product(map, covariance), map.transpose()) + noise;
  }
};

double sampled_cost(const Machine& machine, const Weights& weights, const rt::ControlLaw& law) {
  const Problem plant = make_problem(machine.linear.value(), weights);
  const StateSpace controller = state_space(law);
  const Index ny = plant.layout.ny;
  const Index n = plant.states();
  const Index kept = plant.inputs() + controller.A.rows();
  const Index size = n + kept;

  Transition step{Matrix::Identity(size, size), Matrix::Zero(size, size)};
  step.map.topLeftCorner(n, plant.signals()) = plant.dynamics;
  step.noise.topLeftCorner(n, n) = product(plant.noise, plant.noise.transpose());

  // [u; s] from [s; y], with u in the problem's units.
  Matrix update(kept, controller.A.rows() + ny);
  update << controller.C, controller.D, controller.A, controller.B;
  update.topRows(plant.inputs()).array().colwise() /= plant.scale.tail(plant.inputs()).array();
  const Vector sensors =
      machine.sensor_variance.empty() ? Vector::Zero(ny) : Vector(as_vector(machine.sensor_variance));
  const Matrix sensed = update.rightCols(ny) * sensors.cwiseSqrt().asDiagonal();
  Transition act{Matrix::Identity(size, size), Matrix::Zero(size, size)};
  act.map.bottomRows(kept).setZero();
  act.map.bottomLeftCorner(kept, ny) = update.rightCols(ny) * plant.scale.head(ny).asDiagonal();
  act.map.bottomRightCorner(kept, controller.A.rows()) = update.leftCols(controller.A.rows());
  act.noise.bottomRightCorner(kept, kept) = product(sensed, sensed.transpose());

  const std::int64_t periods = decimation_of(law, machine);
  Transition whole = act;
  for (std::int64_t k = 0; k < periods; ++k) whole = {product(step.map, whole.map), step.moved(whole.noise)};
  const std::optional<Matrix> before = linalg::lyapunov(whole.map, whole.noise);
  if (!before) return std::numeric_limits<double>::infinity();
  Matrix covariance = act.moved(*before);
  double total = 0;
  for (std::int64_t k = 0; k < periods; ++k, covariance = step.moved(covariance)) {
    total += plant.weight.cwiseProduct(covariance.topLeftCorner(plant.signals(), plant.signals())).sum();
  }
  return total / static_cast<double>(periods) + weights.Q.diagonal().dot(sensors);
}

}  // namespace

std::int64_t decimation_of(const rt::ControlLaw& law, const Machine& machine) {
  return live::decimation_of(law, machine.dt);
}

std::optional<double> true_cost(const Machine& machine, const Weights& weights, const rt::ControlLaw& law) {
  if (!machine.linear) return std::nullopt;
  if (!machine.sensor_variance.empty() || decimation_of(law, machine) > 1) return sampled_cost(machine, weights, law);
  return check(*machine.linear, weights, law, {}, {.report_risk = false}).cost;
}

}  // namespace dualis::sim
