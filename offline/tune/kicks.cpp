// A push on a robot's body is no load on its input, and a loop that is best for loads may fight it until it falls. The
// log has no such push, but it has the states that one could leave:
//
//   1. A state is known by the free motion that follows from it. Those that pulses of the inputs have left span all
//   that
//      the machine has, and their singular vectors are a basis.
//   2. After each kick in that basis, every sample of every signal of the reference loop is a row. The kicks that it
//   takes
//      within its limits are the polytope on which no row exceeds 1.
//   3. Titterington's iteration, which weighs each row by its leverage, gives the largest ellipsoid within that.
#include "offline/tune/kicks.hpp"

#include <algorithm>
#include <cmath>

#include "offline/fit/poles.hpp"
#include "offline/fit/responses.hpp"
#include "offline/problem/equilibria.hpp"
#include "offline/problem/simulated_loop.hpp"
#include "offline/tune/performance.hpp"
#include "offline/tune/polynomials.hpp"

namespace dualis {
namespace {

// In units of the falling time: how long a motion is watched, how long ago the oldest pulse was, how long a push lasts,
// and how long the loop is followed after it.
constexpr double watched_time = 1;
constexpr double oldest_pulse = 3;
constexpr double push_time = 0.5;
constexpr double followed_time = 30;
// A direction that is weaker than this, beside the strongest, is mostly the error of the fit.
constexpr double least_direction = 0.004;
// The ellipsoid is then within about 1% of the largest.
constexpr int leverage_rounds = 100;

Index whole_steps(double time) { return static_cast<Index>(std::ceil(time)); }

// The measurements from each of those states on, and from each displacement that the inputs could hold.
std::vector<Matrix> free_motions(const Model& model, Index oldest, Index steps) {
  std::vector<Matrix> motions;
  for (Index j = 0; j < model.B.cols(); ++j) {
    const Matrix step = trust::step_response(coefficients(model), model.layout(), j, oldest + steps + 1);
    for (Index age = 1; age <= oldest; age += 1 + age / 4)
      motions.emplace_back(step.middleCols(age, steps) - step.middleCols(age - 1, steps));
  }
  const Matrix displacements = holdable(model, {}).directions;
  for (const auto& signals : displacements.colwise())
    motions.emplace_back(signals.head(model.B.rows()).replicate(1, steps));
  return motions;
}

// A(z) y for a motion that starts without a cause, over so many steps of pushing. They end with the model's lags.
Matrix errors_of(const Matrix& motion, const Model& model, Index push_steps) {
  const Taps plant = plant_taps(model);
  Matrix sudden = Matrix::Zero(motion.rows(), plant.count());
  for (Index lag = 0; lag < plant.count(); ++lag) {
    sudden.rightCols(plant.count() - lag) +=
        plant[lag].leftCols(motion.rows()).lazyProduct(motion.leftCols(plant.count() - lag));
  }
  Matrix errors = Matrix::Zero(motion.rows(), sudden.cols() + push_steps);
  for (Index t = 0; t < push_steps; ++t) errors.middleCols(t, sudden.cols()) += sudden / push_steps;
  return errors;
}

Matrix mixture(const std::vector<Matrix>& parts, const Vector& shares) {
  Matrix sum = 0 * parts.front();
  for (Index k = 0; const Matrix& part : parts) sum += shares[k++] * part;
  return sum;
}

// A row for each sample of each signal, as a share of its room, and a column for each kick.
Matrix excursions(const Model& model, const rt::ControlLaw& law, const Vector& room, const std::vector<Matrix>& kicks,
                  Index steps) {
  Matrix rows(room.size() * steps, std::ssize(kicks));
  for (Index k = 0; const Matrix& kick : kicks)
    rows.col(k++) = (room.cwiseInverse().asDiagonal() * simulate_loop(model, law, {.pushes = kick}, steps)).reshaped();
  return rows;
}

}  // namespace

std::optional<double> falling_time(const Model& model, const rt::ControlLaw& law) {
  // A fit leaves an integrator slightly unstable as often as not, but never this many times over in that time.
  constexpr double clear_growth = 2;
  const double rate = std::log(std::abs(trust::dominant_poles(model, 0).front()));
  const auto settling = static_cast<double>(settled_response(model, law, 0).cols());
  return rate * settling > clear_growth ? std::optional(1 / rate) : std::nullopt;
}

std::vector<Matrix> kicks_borne_by(const Model& model, const rt::ControlLaw& reference, const Vector& room,
                                   double falling_steps) {
  const Index ny = model.B.rows(), watched = whole_steps(watched_time * falling_steps);
  std::vector<Matrix> motions =
      free_motions(model, whole_steps(oldest_pulse * falling_steps), std::max<Index>(model.lags + 1, watched));
  Matrix starts(ny * watched, std::ssize(motions));
  for (Index k = 0; Matrix & motion : motions) {
    auto start = starts.col(k++);
    start = (room.head(ny).cwiseInverse().asDiagonal() * motion.leftCols(watched)).reshaped();
    if (start.norm() > 0) motion /= start.norm();
    start.normalize();
  }
  const linalg::Svd parts = linalg::svd(starts);
  std::vector<Matrix> basis;
  for (Index k = 0; k < parts.values.size() && parts.values[k] > least_direction * parts.values[0]; ++k)
    basis.push_back(errors_of(mixture(motions, parts.V.col(k)), model, whole_steps(push_time * falling_steps)));
  if (basis.empty() || runs_away(settled_response(model, reference, 0))) return {};

  const Matrix rows =
      excursions(model, reference, room, basis, model.lags + whole_steps(followed_time * falling_steps));
  Vector weights = Vector::Ones(rows.rows()), leverages;
  Matrix axes;
  for (int round = 0; round < leverage_rounds; ++round) {
    const auto root = linalg::cholesky(linalg::product(Matrix(rows.transpose() * weights.asDiagonal()), rows));
    if (!root) return {};
    axes = linalg::inverse_lower(*root).transpose();
    leverages = linalg::product(rows, axes).rowwise().squaredNorm();
    weights.array() *= leverages.array();
  }
  std::vector<Matrix> kicks;
  for (const auto& axis : axes.colwise()) kicks.push_back(mixture(basis, axis / std::sqrt(leverages.maxCoeff())));
  return kicks;
}

Matrix worst_kick(const Model& model, const rt::ControlLaw& law, const Vector& room, const std::vector<Matrix>& kicks) {
  const Matrix rows = excursions(model, law, room, kicks, settled_response(model, law, 0).cols());
  Index worst = 0;
  rows.rowwise().squaredNorm().maxCoeff(&worst);
  return mixture(kicks, rows.row(worst).normalized());
}

}  // namespace dualis
