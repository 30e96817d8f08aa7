// The native solver's outer loop (docs/method.md, "The solvers"). The cost is ‖ξ‖² plus a constant, and each cut is a
// linear bound on ξ that every feasible point obeys. So the shortest ξ under the cuts so far is a lower bound, and it
// is the answer once no frequency breaks a limit.
#include "offline/solver/native/cutting_planes.hpp"

#include <algorithm>
#include <cmath>

#include "support/memory.hpp"

namespace dualis {
namespace {

using Result = linalg::LeastNorm::Result;

// Cuts aim this far inside the limit at first, so that the iteration ends, and ends on a feasible point.
constexpr double first_margin = 2e-4;
constexpr double least_margin = 1e-8;
// The margin shrinks until it costs less than this share of the objective.
constexpr double gap_tolerance = 5e-4;
// The gap is about proportional to the margin, so one step aims at this share of the tolerance, by at most tenfold.
constexpr double gap_aim = 0.6;
constexpr double fastest_shrink = 0.1;
// Where the margin may be all that makes the cuts infeasible, it is divided by this.
constexpr double infeasible_shrink = 8;
// A cut that has been inactive for so many rounds makes room for a new one.
constexpr int idle_rounds = 3;

}  // namespace

void CuttingPlanes::begin(const Program& program, const Cuts& warm, int fineness) {
  const std::size_t count = program.stages.size();
  if (separators_.size() < count) separators_.resize(count);
  xi_.resize(count);
  Index dimension = 0;
  for (std::size_t i = 0; i < count; ++i) {
    if (!program.problem->exact()) separators_[i].prepare(program, i, fineness);
    dimension += program.stages[i].space->dimension();
  }
  least_norm_.reset(dimension);
  normals_.resize(dimension, linalg::lane_count);

  cuts_.regressors = program.problem->selector.rows();
  cuts_.noises = program.problem->noise.cols();
  cuts_.stages.clear();
  cuts_.frequencies.clear();
  cuts_.directions.clear();
  if (program.problem->exact() || warm.regressors != cuts_.regressors || warm.noises != cuts_.noises) return;
  for (std::size_t stage = 0; stage < count; ++stage) {
    for (std::size_t cut = 0; cut < warm.size(); ++cut) {
      if (warm.stages[cut] != stage) continue;
      cuts_.append(warm, cut, stage);
      separators_[stage].normalise(cuts_, cuts_.size() - 1);
    }
  }
}

// Hands the cuts from `first` on to the least-norm problem, in batches of one stage each.
void CuttingPlanes::impose(std::size_t first, const Budget& budget) {
  const auto added = static_cast<double>(cuts_.size() - first);
  const double total = added + static_cast<double>(least_norm_.constraints());
  require_memory(12 * (added * static_cast<double>(normals_.rows()) + 2 * total * total), "the native solver",
                 "use fewer taps");
  while (first < cuts_.size()) {
    budget.check();
    std::size_t end = first + 1;
    while (end < cuts_.size() && end - first < linalg::lane_count && cuts_.stages[end] == cuts_.stages[first]) ++end;
    const auto count = static_cast<Index>(end - first);
    linalg::Lanes bounds;
    const Index rows = separators_[cuts_.stages[first]].linearise(cuts_, first, count, normals_, bounds);
    least_norm_.add(normals_.topLeftCorner(rows, count), bounds.data(), static_cast<int>(first));
    first = end;
  }
}

void CuttingPlanes::unpack(const Program& program) {
  Index start = 0;
  for (std::size_t i = 0; i < xi_.size(); ++i) {
    const Stage& stage = program.stages[i];
    xi_[i] = least_norm_.solution().segment(start, stage.space->dimension()) / std::sqrt(stage.weight);
    start += xi_[i].size();
  }
}

// Finds the cuts above `level` times each limit. Returns the largest share of a limit that is used, or NaN.
double CuttingPlanes::separate(const Program& program, std::deque<PeakSeparator>& peaks, double level) {
  double worst = 0;
  const auto note = [&](double share) { worst = std::isnan(share) ? share : std::max(worst, share); };
  for (std::size_t i = 0; i < xi_.size() && !program.problem->exact() && !std::isnan(worst); ++i) {
    note(separators_[i].separate(xi_, level, cuts_));
  }
  for (PeakSeparator& peak : peaks) note(peak.separate(xi_.front(), level));
  return worst;
}

Cuts CuttingPlanes::active_cuts() const {
  Cuts active;
  for (const int label : least_norm_.active_labels()) {
    if (label < 0) continue;
    const auto cut = static_cast<std::size_t>(label);
    active.append(cuts_, cut, cuts_.stages[cut]);
  }
  return active;
}

Solution CuttingPlanes::conclude(const Program& program, int rounds) const {
  return {.status = Solution::Status::solved,
          .objective = objective(program, xi_),
          .lower_bound = unconstrained_objective(program) + least_norm_.lower_bound(),
          .xi = xi_,
          .cuts = active_cuts(),
          .rounds = rounds};
}

Solution CuttingPlanes::solve(const Program& program, const Cuts& warm, const Budget& budget, int fineness,
                              int rounds) {
  const double floor = unconstrained_objective(program);
  const double ceiling = std::min(objective_ceiling(program), program.cutoff) - floor;
  if (!(ceiling >= 0)) return Solution::infeasible();
  begin(program, warm, fineness);
  impose(0, budget);
  std::deque<PeakSeparator> peaks;
  for (Index input = 0; program.peak_limit && input < program.problem->inputs(); ++input) {
    peaks.emplace_back(program, input, fineness);
  }

  double margin = first_margin;
  for (int round = 1; round <= rounds; ++round) {
    budget.check();
    const Result result = least_norm_.solve(2 * margin, 2 * ceiling);
    const double bound = least_norm_.lower_bound();
    if (bound > ceiling) return {.status = Solution::Status::infeasible, .cuts = active_cuts()};
    if (result != Result::solved) {
      // Perhaps only the margin made it infeasible.
      if (margin <= least_margin) break;
      margin /= infeasible_shrink;
      least_norm_.restart();
      continue;
    }

    const double value = least_norm_.solution().squaredNorm();
    const double gap = (value - bound) / (floor + value);
    if (gap > gap_tolerance && margin > least_margin) {
      margin *= std::clamp(gap_aim * gap_tolerance / gap, fastest_shrink, gap_aim);
      continue;
    }

    unpack(program);
    least_norm_.retire_idle(idle_rounds);
    const std::size_t known = cuts_.size();
    const double worst = separate(program, peaks, 1 - margin / 2);
    if (std::isnan(worst)) return Solution::failed("the native solver lost precision");
    if (worst <= 1) return conclude(program, round);
    impose(known, budget);
    for (PeakSeparator& peak : peaks) peak.impose(least_norm_, normals_);
  }
  return Solution::failed("the native solver did not converge");
}

}  // namespace dualis
