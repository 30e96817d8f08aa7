#include <algorithm>
#include <cmath>
#include <deque>
#include <numbers>

#include "dualis/offline/certificate.hpp"
#include "dualis/offline/review.hpp"
#include "offline/analysis/judged.hpp"
#include "offline/certificate/evaluator.hpp"
#include "offline/linalg/linalg.hpp"

namespace dualis {
namespace {

using linalg::product;

void add_gains(const Problem& problem, const ClosedLoop& loop, double lowest, LoopResponse& response) {
  constexpr Index batch_count = 40;
  const Taps tested = problem.exact() ? Taps() : gain_output(problem, problem.information) * loop.numerator;
  LoopEvaluator evaluator(loop);
  linalg::Batch squared, work;
  for (Index batch = 0; batch < batch_count; ++batch) {
    const auto first = static_cast<double>(batch * linalg::lane_count);
    const linalg::Lanes shares =
        linalg::Lanes::LinSpaced(first, first + linalg::lane_count - 1) / (batch_count * linalg::lane_count - 1);
    const linalg::Lanes frequencies = lowest * (shares * std::log(std::numbers::pi / lowest)).exp();
    response.frequencies.insert(response.frequencies.end(), frequencies.begin(), frequencies.end());
    if (problem.exact()) continue;
    evaluator.tune(frequencies);
    linalg::gram(squared, evaluator.response(tested));
    const linalg::Lanes gains = linalg::largest_eigenvalues(squared, work).sqrt();
    response.gains.insert(response.gains.end(), gains.begin(), gains.end());
  }
}

void add_impulse(const Model& model, const Problem& problem, const ClosedLoop& loop, LoopResponse& response) {
  const Index ny = model.A.rows();
  const Index nu = problem.inputs();
  const auto longest = static_cast<std::size_t>(std::min<Index>(20000, 4'000'000 / (ny * (ny + nu))));
  // The noise's Cholesky factor mixes the measurements; undo that to push one at a time.
  const Matrix pushes =
      linalg::solve_lower(problem.noise.topRows(ny), problem.noise.topRows(ny).rowwise().norm().asDiagonal());
  std::deque<Matrix> history{product(loop.noise, pushes)};
  constexpr double invisible = 0.005;  // Of the peak: about a pixel of the plot.
  double largest = 0;
  for (Index quiet = 0; quiet < 3 && response.impulse.size() < longest;) {
    Matrix signals = Matrix::Zero(problem.signals(), ny);
    Matrix next = Matrix::Zero(loop.noise.rows(), ny);
    Index k = 0;
    for (const Matrix& past : history) {
      signals += loop.numerator[k].lazyProduct(past);
      next -= loop.denominator[++k].lazyProduct(past);
    }
    history.push_front(next);
    if (std::ssize(history) > loop.numerator.count()) history.pop_back();
    largest = std::max(largest, signals.norm());
    quiet = signals.norm() < invisible * largest ? quiet + 1 : 0;
    signals = problem.scale.asDiagonal() * signals;
    response.impulse.emplace_back(ny + nu, ny) << signals.topRows(ny), signals.bottomRows(nu);
  }
}

}  // namespace

LoopResponse loop_response(const Model& model, const rt::ControlLaw& controller) {
  require_compatible(model, controller);
  const ControlledProblem controlled = unweighted(model, controller);
  const ClosedLoop loop = close_loop(controlled.problem, controlled.taps);
  LoopResponse response;
  add_impulse(model, controlled.problem, loop, response);
  add_gains(controlled.problem, loop, 0.2 / static_cast<double>(response.impulse.size()), response);
  return response;
}

}  // namespace dualis
