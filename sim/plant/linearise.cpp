#include "sim/plant/linearise.hpp"

#include <algorithm>

#include "dualis/support/error.hpp"
#include "offline/linalg/linalg.hpp"
#include "offline/linalg/product.hpp"

namespace dualis::sim {
namespace {

using linalg::product;
using linalg::pseudo_inverse;

// At an equilibrium, leak y = drive u + offset.
struct Balance {
  Matrix leak;
  Matrix drive;

  explicit Balance(const Model& model) : leak(Matrix::Identity(model.A.rows(), model.A.rows())), drive(model.B) {
    const Layout layout = model.layout();
    for (Index lag = 0; lag < model.lags; ++lag) {
      leak -= model.A.middleCols(layout.measurement(lag), layout.ny);
      if (lag > 0) drive += model.A.middleCols(layout.input(lag), layout.nu);
    }
  }
};

}  // namespace

Model linearise(const Machine& machine) {
  const std::size_t ny = machine.states.size();
  const std::size_t nu = machine.inputs.size();
  const auto plant = machine.make();
  // One step from [state; input; disturbance].
  const auto step = [&](const Vector& point) {
    const std::span<const double> all = as_span(point);
    plant->reset(all.first(ny));
    plant->advance(all.subspan(ny, nu), all.subspan(ny + nu));
    Vector next(ny);
    plant->measure({next.data(), ny});
    if (!next.allFinite()) throw InputError("the simulation diverges at the operating point");
    return next;
  };
  Vector rest = Vector::Zero(static_cast<Index>(ny + nu + machine.disturbances));
  const Index n = std::ssize(machine.states);
  const Index m = std::ssize(machine.inputs);
  rest.head(n + m) << as_vector(machine.rest_state), as_vector(machine.rest_input);
  Matrix slopes(n, rest.size());
  for (Index i = 0; i < rest.size(); ++i) {
    constexpr double difference_step = 1e-5;  // Near the cube root of rounding, which suits a central difference.
    const Vector nudge = difference_step * std::max(1.0, std::abs(rest[i])) * Vector::Unit(rest.size(), i);
    slopes.col(i) = (step(rest + nudge) - step(rest - nudge)) / (2 * nudge[i]);
  }

  Model model = exact_model(slopes.leftCols(n), slopes.middleCols(n, m));
  model.states = machine.states;
  model.inputs = machine.inputs;
  model.dt = machine.dt;
  model.offset = step(rest) - slopes.leftCols(n + m).lazyProduct(rest.head(n + m));
  // Forces reach fewer directions than there are states, but a model's noise must be definite.
  const Matrix spread = slopes.rightCols(rest.size() - n - m);
  model.noise_covariance = spread.lazyProduct(spread.transpose());
  const Vector variances = model.noise_covariance.diagonal();
  model.noise_covariance.diagonal() += 1e-6 * variances.cwiseMax(variances.isZero(0) ? 1 : 1e-6 * variances.maxCoeff());
  return model;
}

std::vector<double> stillest_input(Machine machine) {
  for (int round = 0; round < 5; ++round) {
    const Vector input =
        equilibria(linearise(machine), as_vector(machine.rest_state), as_vector(machine.rest_input)).input;
    for (std::size_t i = 0; i < machine.inputs.size(); ++i) {
      const double value = input[static_cast<Index>(i)];
      machine.rest_input[i] =
          std::clamp(std::abs(value) < 1e-9 ? 0 : value, machine.input_min[i], machine.input_max[i]);
    }
  }
  return machine.rest_input;
}

Equilibria equilibria(const Model& model, const Vector& state, const Vector& guess) {
  const auto [leak, drive] = Balance(model);
  const Matrix inverse = pseudo_inverse(drive);
  const Vector missing = product(leak, state) - model.offset - product(drive, guess);
  return {guess + product(inverse, missing), product(inverse, leak)};
}

Vector holding_input(const Model& model, const std::vector<std::size_t>& measured, const Vector& state,
                     const Vector& guess) {
  if (measured.empty()) return equilibria(model, state, guess).input;
  auto [leak, drive] = Balance(model);
  const Vector missing =
      product(Matrix(leak(Eigen::indexing::all, measured)), state) - model.offset - product(drive, guess);
  leak(Eigen::indexing::all, measured).setZero();
  Matrix free(leak.rows(), drive.cols() + leak.cols());
  free << drive, -leak;
  return guess + product(pseudo_inverse(free), missing).topRows(guess.size());
}

Matrix equilibrium_directions(const Model& model) {
  const Balance balance(model);
  const Vector scale = model.noise_covariance.diagonal().cwiseSqrt();
  const Matrix leak = scale.cwiseInverse().asDiagonal() * balance.leak * scale.asDiagonal();
  const Matrix drive = scale.cwiseInverse().asDiagonal() * balance.drive;
  // What the inputs cannot make up for. The tolerance is that of a linearisation by differences.
  const linalg::Svd svd = linalg::svd(leak - product(drive, product(pseudo_inverse(drive), leak)));
  return scale.asDiagonal() * svd.V.rightCols((svd.values.array() <= 1e-7 * leak.norm()).count());
}

}  // namespace dualis::sim
