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
#include "sim/plant/parts.hpp"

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

// One of the plant's steps under a held input.
Matrix stepping(const Problem& plant, const StateSpace& controller) {
  const Index size = plant.signals() + controller.A.rows();
  Matrix map = Matrix::Identity(size, size);
  map.topLeftCorner(plant.states(), plant.signals()) = plant.dynamics;
  return map;
}

// [u; s] from [s; y], with u in the problem's units.
Matrix updating(const Problem& plant, const StateSpace& controller) {
  Matrix update(plant.inputs() + controller.A.rows(), controller.A.rows() + controller.D.cols());
  update << controller.C, controller.D, controller.A, controller.B;
  update.topRows(plant.inputs()).array().colwise() /= plant.scale.tail(plant.inputs()).array();
  return update;
}

// The controller's step. It measures the plant's first states, unless `measured` names others.
Matrix acting(const Problem& plant, const Matrix& update, const std::vector<std::size_t>& measured) {
  const Index own = update.rows() - plant.inputs();
  const Index size = plant.signals() + own;
  Matrix map = Matrix::Identity(size, size);
  map.bottomRows(update.rows()).setZero();
  map.bottomRightCorner(update.rows(), own) = update.leftCols(own);
  for (Index i = 0; own + i < update.cols(); ++i) {
    const Index state = measured.empty() ? i : static_cast<Index>(measured[static_cast<std::size_t>(i)]);
    map.col(state).tail(update.rows()) = update.col(own + i) * plant.scale[state];
  }
  return map;
}

// A power with a norm below 1 proves a matrix stable, and one with a trace well above its size unstable. One that has
// neither after 2⁴⁰ steps is not, for any purpose.
bool decays(Matrix power) {
  constexpr int most_squarings = 40;
  constexpr double beyond_any_transient = 1e30;
  Matrix square(power.rows(), power.cols());
  for (int k = 0; k < most_squarings; ++k) {
    const double norm = power.norm();
    if (norm < 1 || !(norm < beyond_any_transient)) return norm < 1;
    if (std::abs(power.trace()) > 2 * static_cast<double>(power.rows())) return false;
    linalg::multiply(square, power, power);
    power.swap(square);
  }
  return false;
}

// Where the law sees the plant's whole state, its estimates of the noise obey ŵ(t+1) = Σ Δ(k) ŵ(t-k+1), with
// Δ(k) = [A B] Φ(k) - Φx(k+1), and all else follows from them. They decay if the powers of Σ |Δ(k)| do.
bool is_plainly_stable(const rt::ControlLaw& law, const Model& plant) {
  if (plant.lags > 1 || law.lags > 1 || !law.integrators.empty() || law.phi_x.empty() || !law.derivatives.empty())
    return false;
  using Tap = Eigen::Map<const Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>>;
  const Index n = plant.B.rows();
  const Index m = plant.B.cols();
  Matrix sizes = Matrix::Zero(n, n);
  Matrix error = plant.A;
  for (Index k = 0; k < static_cast<Index>(law.taps); ++k) {
    if (k > 0) linalg::multiply(error, plant.A, Tap(law.phi_x.data() + k * n * n, n, n));
    linalg::multiply(error, plant.B, Tap(law.phi_u.data() + k * m * n, m, n), true);
    if (k + 1 < static_cast<Index>(law.taps)) error -= Tap(law.phi_x.data() + (k + 1) * n * n, n, n);
    sizes += error.cwiseAbs();
  }
  return decays(std::move(sizes));
}

double sampled_cost(const Machine& machine, const Weights& weights, const rt::ControlLaw& law) {
  const Problem plant = make_problem(machine.linear.value(), weights);
  const StateSpace controller = state_space(law);
  const Index ny = plant.layout.ny;
  const Index n = plant.states();
  const Index kept = plant.inputs() + controller.A.rows();
  const Index size = n + kept;

  Transition step{stepping(plant, controller), Matrix::Zero(size, size)};
  step.noise.topLeftCorner(n, n) = product(plant.noise, plant.noise.transpose());

  const Matrix update = updating(plant, controller);
  const Vector sensors =
      machine.sensor_variance.empty() ? Vector::Zero(ny) : Vector(as_vector(machine.sensor_variance));
  const Matrix sensed = update.rightCols(ny) * sensors.cwiseSqrt().asDiagonal();
  Transition act{acting(plant, update, {}), Matrix::Zero(size, size)};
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

std::optional<bool> is_stable(const Machine& machine, const StateSpace& controller, std::int64_t periods) {
  const bool hides = !machine.linear && machine.parts && !machine.parts->measured.empty();
  const std::optional<Model> model = hides ? whole_model(*machine.parts) : machine.linear;
  if (!model) return std::nullopt;
  const Problem plant = make_problem(
      *model, diagonal_weights(std::vector(model->states.size(), 1.0), std::vector(model->inputs.size(), 1.0)));
  const Matrix step = stepping(plant, controller);
  Matrix whole =
      acting(plant, updating(plant, controller), hides ? machine.parts->measured : std::vector<std::size_t>());
  for (std::int64_t k = 0; k < periods; ++k) whole = product(step, whole);
  return decays(std::move(whole));
}

std::optional<bool> stabilises(const rt::ControlLaw& law, const Machine& machine, const Weights& weights) {
  const std::int64_t periods = decimation_of(law, machine);
  if (machine.linear) {
    if (periods == 1 && is_plainly_stable(law, *machine.linear)) return true;
    // Squaring the loop's matrix is the quicker test, up to about this many numbers in the plant or the controller.
    constexpr std::size_t short_loop = 48;
    if (law.taps * law.design_states() > short_loop || machine.linear->A.cols() > Index{short_loop}) {
      return !std::isinf(true_cost(machine, weights, law).value());
    }
  }
  return is_stable(machine, state_space(law), periods);
}

}  // namespace dualis::sim
