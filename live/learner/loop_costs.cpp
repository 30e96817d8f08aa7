#include "live/learner/loop_costs.hpp"

#include <algorithm>
#include <cmath>

#include "dualis/offline/state_space.hpp"
#include "offline/linalg/linalg.hpp"
#include "offline/linalg/product.hpp"
#include "offline/problem/simulated_loop.hpp"

namespace dualis {
namespace {

constexpr double settled_share = 0.02;
constexpr Index fewest_settling_steps = 10;
constexpr Index most_settling_steps = 1 << 15;

// The step after the last on which a measurement is outside the band.
Index settled_at(const Matrix& response) {
  Index last = 0;
  for (const auto& signal : response.rowwise()) {
    const double band = settled_share * signal.cwiseAbs().maxCoeff();
    Index t = signal.size();
    while (t > last && std::abs(signal[t - 1]) <= band) --t;
    last = t;
  }
  return last;
}

double cost_of_response(const Matrix& response, const Weights& weights) {
  const auto y = response.topRows(weights.Q.rows());
  const auto u = response.bottomRows(weights.R.rows());
  return y.cwiseProduct(linalg::product(weights.Q, y)).sum() + u.cwiseProduct(linalg::product(weights.R, u)).sum();
}

}  // namespace

// A knock is a step's difference.
Index settling_of(const Model& model, const rt::ControlLaw& law) {
  Index longest = fewest_settling_steps;
  for (Index j = 0; j < model.B.cols(); ++j) {
    for (Index steps = 4 * longest + 4 * Index{model.lags};; steps *= 2) {
      const Matrix y =
          simulate_loop(model, law, {.load = Vector::Unit(model.B.cols(), j)}, steps + 1).topRows(model.B.rows());
      const Index settled = y.allFinite() ? settled_at(y.rightCols(steps) - y.leftCols(steps)) : 0;
      if (2 * settled > steps && steps < most_settling_steps) continue;
      longest = std::max(longest, settled);
      break;
    }
  }
  return longest;
}

double noise_cost(const Model& model, const Weights& weights, const rt::ControlLaw& law, Index steps) {
  const Matrix noise = linalg::definite_root(model.noise_covariance);
  double cost = 0;
  for (Index i = 0; i < noise.cols(); ++i) {
    cost += cost_of_response(simulate_loop(model, law, {.pushes = noise.col(i)}, steps), weights);
  }
  return cost;
}

// Each value of a dither is a pulse of its own, so their costs add.
double dither_cost(const Model& model, const Weights& weights, const rt::ControlLaw& law, const rt::Dither& dither) {
  if (as_vector(dither.std_dev).isZero(0)) return 0;
  const Index hold = std::min(dither.hold, most_settling_steps);
  const Index steps = hold + 2 * settling_of(model, law);
  double cost = 0;
  for (Index j = 0; const double size : dither.std_dev) {
    Matrix pulse = Matrix::Zero(model.B.cols(), hold);
    pulse.row(j++).setConstant(size);
    cost += cost_of_response(simulate_loop(model, law, {.dither = pulse}, steps), weights);
  }
  return cost / static_cast<double>(hold);
}

// The loop rests where y - y* and the controller's state s solve
//     (I - ΣA - ΣB D) (y - y*) - ΣB C s = offset + ΣB u* - (I - ΣA) y*,      (I - Ac) s = Bc (y - y*),
// with ΣA and ΣB summed over the lags.
double steady_cost(const Model& model, const Weights& weights, const rt::ControlLaw& law) {
  const Layout layout = model.layout();
  if (std::ssize(law.integrators) >= layout.nu) return 0;
  const Matrix theta = coefficients(model);
  Matrix leak = Matrix::Identity(layout.ny, layout.ny);
  Matrix drive = Matrix::Zero(layout.ny, layout.nu);
  for (Index lag = 0; lag < model.lags; ++lag) {
    leak -= theta.middleCols(layout.measurement(lag), layout.ny);
    drive += theta.middleCols(layout.input(lag), layout.nu);
  }
  const StateSpace controller = state_space(law);
  const Index ns = controller.A.rows();
  Matrix balance(layout.ny + ns, layout.ny + ns);
  balance << leak - linalg::product(drive, controller.D), -linalg::product(drive, controller.C), -controller.B,
      Matrix::Identity(ns, ns) - controller.A;
  Vector push = Vector::Zero(balance.rows());
  push.head(layout.ny) =
      model.offset + drive.lazyProduct(as_vector(law.setpoint_input)) - leak.lazyProduct(as_vector(law.setpoint));
  const Vector error = linalg::solve(balance, push).topRows(layout.ny);
  return error.allFinite() ? error.dot(weights.Q.lazyProduct(error)) : 0;
}

}  // namespace dualis
