#include "offline/design/guide/reserves.hpp"

#include <algorithm>
#include <cmath>

#include "offline/linalg/linalg.hpp"
#include "offline/problem/simulated_loop.hpp"

namespace dualis {
namespace {

// A load is simulated for twice as long each time, until its first half holds all that matters.
constexpr Index shortest_look = 256;
constexpr Index longest_look = 1 << 16;
constexpr double settled_band = 0.02;

Index steps_to_settle(const Matrix& response) {
  const Matrix unsettled = (response.colwise() - response.col(response.cols() - 1)).cwiseAbs();
  const Vector band = settled_band * response.cwiseAbs().rowwise().maxCoeff();
  Index steps = response.cols();
  while (steps > 1 && (unsettled.col(steps - 1).array() <= band.array()).all()) --steps;
  return steps;
}

}  // namespace

LoopTimes loop_times(const Model& model, const rt::ControlLaw& law) {
  const Index ny = model.A.rows();
  const Index nu = model.B.cols();
  LoopTimes times{longest_look, 1};
  for (Index j = 0; j < nu; ++j) {
    Matrix response;
    Index steps = shortest_look + 2 * static_cast<Index>(model.lags);
    bool settled = false;
    for (; !settled && steps <= longest_look; steps *= 2) {
      response = simulate_loop(model, law, {.load = Vector::Unit(nu, j)}, steps);
      settled = response.allFinite() && 2 * steps_to_settle(response) <= steps;
    }
    times.settles = times.settles && settled;
    const Vector command = response.row(ny + j).cwiseAbs();
    const double half = command.maxCoeff() / 2;
    times.answer =
        std::min(times.answer, std::ranges::find_if(command, [&](double u) { return u > half; }) - command.begin());
    times.settling = std::max(times.settling, steps_to_settle(response));
  }
  return times;
}

LoopNoise loop_noise(const Model& model, const rt::ControlLaw& law, const LoopTimes& times) {
  const Index nu = model.B.cols();
  const Index steps = 2 * times.settling + shortest_look;
  const Matrix root = linalg::definite_root(model.noise_covariance);
  LoopNoise variance{Vector::Zero(root.rows() + nu), Vector::Zero(nu)};
  for (Index i = 0; i < root.cols(); ++i) {
    const Matrix response = simulate_loop(model, law, {.pushes = root.col(i)}, steps);
    const auto commands = response.bottomRows(nu);
    variance.signals += response.rowwise().squaredNorm();
    variance.changes += (commands.rightCols(steps - 1) - commands.leftCols(steps - 1)).rowwise().squaredNorm();
  }
  return {variance.signals.cwiseSqrt(), variance.changes.cwiseSqrt()};
}

}  // namespace dualis
