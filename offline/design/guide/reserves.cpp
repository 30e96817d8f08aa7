// On the plant Θ̂ + Δ, a reference z that the model can follow leaves the push Δ z, which the feedback answers as it
// does noise. To first order the deviation is linear in Δ, and so Gaussian under the posterior. Its principal
// components keep their signs, so the errors of overlapping moves cancel in the governor's plan as they do on the
// machine.
#include "offline/design/guide/reserves.hpp"

#include <algorithm>
#include <boost/random/normal_distribution.hpp>
#include <cmath>

#include "offline/linalg/linalg.hpp"
#include "offline/linalg/product.hpp"
#include "offline/problem/problem.hpp"
#include "offline/problem/simulated_loop.hpp"
#include "offline/statistics/split_mix.hpp"

namespace dualis {
namespace {

// A load is simulated for twice as long each time, until its first half holds all that matters.
constexpr Index shortest_look = 256;
constexpr Index longest_look = 1 << 16;
constexpr double settled_band = 0.02;
// They give the size of a principal component to about a tenth.
constexpr Index drawn_plants = 48;
// The components are those of a move that takes this share of the time, since the limits bind on long moves.
constexpr Index long_move_divisor = 8;

Index steps_to_settle(const Matrix& response) {
  const Matrix unsettled = (response.colwise() - response.col(response.cols() - 1)).cwiseAbs();
  const Vector band = settled_band * response.cwiseAbs().rowwise().maxCoeff();
  Index steps = response.cols();
  while (steps > 1 && (unsettled.col(steps - 1).array() <= band.array()).all()) --steps;
  return steps;
}

// G^-½ z along a move, for the Gram matrix G.
Matrix whitened_regressors(const Model& model, const Matrix& move) {
  const Layout layout = model.layout();
  const Vector shrink = regressor_scale(model).cwiseInverse();
  Matrix regressors = Matrix::Zero(layout.size(), move.cols());
  for (Index i = 0; i < layout.size(); ++i) {
    const auto [signal, lag] = layout.entry(i);
    const Index steps = std::max<Index>(0, move.cols() - lag);
    regressors.row(i).tail(steps) = shrink[i] * move.row(signal).head(steps);
  }
  const Matrix gram = shrink.asDiagonal() * model.region.value().gram * shrink.asDiagonal();
  return linalg::solve_lower(linalg::definite_root(gram), regressors);
}

// The Gram matrix of the columns' moving sums, with a trace of 1.
Matrix likeness_of(const Matrix& draws) {
  const Index width = 1 + draws.rows() / long_move_divisor;
  Matrix sums = draws;
  for (Index t = 1; t < draws.rows(); ++t) {
    sums.row(t) += sums.row(t - 1);
    if (t >= width) sums.row(t) -= draws.row(t - width);
  }
  const double size = sums.norm();
  if (size > 0) sums /= size;
  return linalg::product(Matrix(sums.transpose()), sums);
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

std::vector<Matrix> move_doubts(const Model& model, const rt::ControlLaw& law, const std::vector<Matrix>& moves,
                                const std::vector<std::size_t>& doubted, Index count, const Budget& budget) {
  const Index steps = moves.front().cols();
  const Matrix root = linalg::definite_root(model.noise_covariance);
  // For each move and each doubted signal, a column for each plant.
  std::vector<Matrix> deviations(moves.size() * doubted.size(), Matrix(steps, drawn_plants));
  Matrix E(root.rows(), model.layout().size());
  for (std::size_t h = 0; h < moves.size(); ++h) {
    const Matrix regressors = whitened_regressors(model, moves[h]);
    stats::SplitMix random(0);  // Each move meets the same plants.
    boost::random::normal_distribution<double> normal;
    for (Index plant = 0; plant < drawn_plants; ++plant) {
      budget.check();
      for (double& entry : E.reshaped()) entry = normal(random);
      const Matrix response =
          simulate_loop(model, law, {.pushes = linalg::product(linalg::product(root, E), regressors)}, steps);
      for (std::size_t k = 0; k < doubted.size(); ++k) {
        deviations[h * doubted.size() + k].col(plant) = response.row(static_cast<Index>(doubted[k]));
      }
    }
  }

  std::vector<Matrix> doubts(moves.size(), Matrix(count * std::ssize(doubted), steps));
  for (std::size_t k = 0; k < doubted.size(); ++k) {
    Matrix likeness = Matrix::Zero(drawn_plants, drawn_plants);
    for (std::size_t h = 0; h < moves.size(); ++h) likeness += likeness_of(deviations[h * doubted.size() + k]);
    const Matrix blends = reserved_deviations / std::sqrt(static_cast<double>(drawn_plants)) *
                          linalg::symmetric_eigen(likeness).vectors.rightCols(count);
    for (std::size_t h = 0; h < moves.size(); ++h) {
      doubts[h].middleRows(count * static_cast<Index>(k), count) =
          linalg::product(deviations[h * doubted.size() + k], blends).transpose();
    }
  }
  return doubts;
}

}  // namespace dualis
