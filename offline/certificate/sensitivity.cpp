// An unseen push d on the inputs enters the measurements as z⁻¹ B(z) d, so the sensitivity is I + Φu z⁻¹ B(z)
// (docs/method.md, "Margins"). For the proof, d becomes one more unknown of the loop, and the certificate's walk bounds
// that response as it does the gain.
#include "offline/certificate/sensitivity.hpp"

#include <algorithm>
#include <cmath>

#include "offline/linalg/allowances.hpp"

namespace dualis {
namespace {

// The push's column in S is scaled to about this, so that it adds little to S's drift.
constexpr double push_size = 1.0 / 16;
// Half an interval's width, times the longest delay, is at most this. Degree 15 then follows the delay to six digits.
constexpr double widest_turn = 4;

// The loop from a push on one input to that input's sensitivity. `unit` is driven by a unit push on each measurement.
ClosedLoop sensitivity_loop(const ClosedLoop& unit, const Taps& push, Index input, Index command_row) {
  const Index n = unit.denominator.rows();
  const Taps entering = unit.noise * (push * Matrix(Vector::Unit(push.cols(), input)));
  const double size = absolute_sum(entering).norm();
  const double scale = std::isnormal(size) ? std::ldexp(push_size, -std::ilogb(size)) : 1;

  ClosedLoop loop{Taps(unit.numerator.count(), 1, n + 1),
                  Taps(std::max(unit.denominator.count(), push.count()), n + 1, n + 1),
                  Vector::Unit(n + 1, n) / scale,
                  unit.by_signals,
                  Matrix::Zero(1, n + 1),
                  Matrix::Zero(n + 1, n + 1),
                  Matrix::Zero(n + 1, 1)};
  loop.numerator.stack().leftCols(n) = unit.numerator.middle_rows(command_row, 1).stack();
  loop.numerator[0](0, n) = scale;
  loop.numerator_error.leftCols(n) = unit.numerator_error.row(command_row);
  for (Index k = 0; k < unit.denominator.count(); ++k) loop.denominator[k].topLeftCorner(n, n) = unit.denominator[k];
  for (Index k = 1; k < push.count(); ++k) loop.denominator[k].topRightCorner(n, 1) = -scale * entering[k];
  loop.denominator[0](n, n) = 1;
  loop.denominator_error.topRows(n) << unit.denominator_error, allowance::sum(2) * scale * absolute_sum(entering);
  return loop;
}

}  // namespace

double bound_sensitivity(const Problem& problem, const Taps& taps, const Budget& budget) {
  const ClosedLoop unit = close_unit_loop(problem, taps);
  const Taps push = push_taps(problem);
  double peak = 0;
  for (Index input = 0; input < problem.inputs(); ++input) {
    ClosedLoop loop = sensitivity_loop(unit, push, input, problem.states() + input);
    peak = std::max(peak, sweep(loop, whole_response, budget).gain);
  }
  return peak;
}

// The walk's intervals lie well inside discs that hold no pole of the loop. They are cut further for the delays.
std::vector<double> resolving_edges(const Problem& problem, ClosedLoop& loop, const Budget& budget, Patience patience) {
  Swept swept;
  const auto nothing = [](const ClosedLoop&) { return Outputs(); };
  if (!loop.denominator.stack().allFinite() || !sweep(loop, nothing, budget, &swept, patience).stable) return {};
  const double widest = 2 * widest_turn / static_cast<double>(loop.numerator.count() + problem.layout.lags);
  std::vector<double> edges{0};
  for (const Smoothness& interval : swept.intervals) {
    const double start = edges.back();
    const int pieces = static_cast<int>(std::ceil((interval.end - start) / widest));
    for (int i = 1; i <= pieces; ++i) edges.push_back(std::lerp(start, interval.end, static_cast<double>(i) / pieces));
  }
  return edges;
}

Sensitivities::Sensitivities(const Problem& problem, const ClosedLoop& loop)
    : push_(push_taps(problem)),
      commands_(loop.numerator.middle_rows(problem.states(), problem.inputs())),
      evaluator_(loop, push_.count()) {}

Eigen::MatrixXcd Sensitivities::at(const linalg::Lanes& frequencies) {
  evaluator_.tune(frequencies);
  const linalg::Batch& commands = evaluator_.response(commands_);
  const linalg::Batch& push = evaluator_.value(push_);
  return Eigen::MatrixXcd::NullaryExpr(linalg::lane_count, push.cols(), [&](Index lane, Index input) {
    std::complex<double> sum = 1;
    for (Index i = 0; i < push.rows(); ++i) sum += commands.get(lane, input, i) * push.get(lane, i, input);
    return sum;
  });
}

}  // namespace dualis
