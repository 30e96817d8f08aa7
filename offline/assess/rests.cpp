// A model cannot predict a run's first samples, since it lacks their past. So a step in row 10 would hide any longer
// dead time. But where the inputs are constant and the measurements flat up to that step, the machine was at rest, and
// that is the past (docs/logs.md, "Step tests").

#include "offline/assess/rests.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

namespace dualis::trust {
namespace {

// An input that stays within this share of its range is constant, since it may be a measured one.
constexpr double still_input = 0.02;
// A measurement is flat if its spread is within twice its noise and this share of its range.
constexpr double still_measurement = 0.005;
// Fewer rows than this show no rest. A run with fewer may borrow this many from before its break.
constexpr Index fewest_resting_rows = 3;
constexpr Index borrowed_rows = 30;
constexpr Index shortest_rested_run = 20;
// A run that is flat for longer than this part of it is at rest.
constexpr Index run_per_early_part = 6;
// A log that starts within a dead time looks flat too. So a shorter rest is guessed only where it is needed: where that
// early part holds twice its share of the inputs' changes.
constexpr double needed_share = 2.0 / run_per_early_part;
// Where it holds nearly all of them, the run is a test from rest, however few rows show that.
constexpr double whole_share = 0.9;

// The largest share of an input's changes that lies in the early part. A ramp changes only its slope, as it starts.
double early_share(const Matrix& inputs) {
  Matrix changes = inputs;
  double share = 0;
  for (int order = 1; order <= 2; ++order) {
    const Index count = changes.cols() - 1;
    changes.rightCols(count) -= changes.leftCols(count).eval();
    changes.col(0).setZero();
    for (const auto row : changes.rowwise()) {
      if (row.any())
        share = std::max(share, row.head(row.size() / run_per_early_part).squaredNorm() / row.squaredNorm());
    }
  }
  return share;
}

std::optional<Vector> rest_of(const Excerpts& excerpts, Excerpts::Run run) {
  const Index ny = excerpts.states();
  const Index nu = excerpts.samples().rows() - ny;
  const auto own = excerpts.samples().middleCols(run.first, run.length);
  if (run.length < shortest_rested_run) return std::nullopt;
  const Vector range = own.rowwise().maxCoeff() - own.rowwise().minCoeff();
  const Vector input = own.col(0).tail(nu);
  const auto is_still = [&](Index t) {
    return ((as_vector(excerpts.input(t)) - input).cwiseAbs().array() <= still_input * range.tail(nu).array()).all();
  };
  Index end = run.first;
  while (end + 1 < run.first + run.length && is_still(end)) ++end;
  const double early = early_share(own.bottomRows(nu));
  if (end - run.first < run.length / run_per_early_part && early <= needed_share) return std::nullopt;
  Index first = run.first;
  const bool borrows = end - first < fewest_resting_rows;
  while (borrows && first > std::max<Index>(run.first - borrowed_rows, 0) && is_still(first - 1)) --first;
  if (end - first < fewest_resting_rows && early < whole_share) return std::nullopt;

  // The measurement of the row in which an input changes has yet to feel that.
  const Matrix resting = excerpts.samples().topRows(ny).middleCols(first, end + 1 - first);
  const Vector level = resting.rowwise().mean();
  const Vector spread = (resting.colwise() - level).rowwise().norm() / std::sqrt(resting.cols());
  const auto y = own.topRows(ny);
  const Index bends = run.length - 2;
  const Vector noise =
      (y.leftCols(bends) - 2 * y.middleCols(1, bends) + y.rightCols(bends)).rowwise().norm() / std::sqrt(6 * bends);
  if ((spread.array() > (2 * noise + still_measurement * range.head(ny)).array()).any()) return std::nullopt;
  return (Vector(ny + nu) << level, input).finished();
}

}  // namespace

void find_rests(Excerpts& excerpts, const std::vector<double>& inputs_before, const std::vector<Index>& starts,
                bool guesses) {
  for (const Excerpts::Run run : excerpts.runs(excerpts.complete() ? excerpts.size() : excerpts.longest_run().length)) {
    if (!inputs_before.empty() && std::ranges::count(starts, run.first) > 0) {
      Vector rest = excerpts.samples().col(run.first);
      rest.tail(std::ssize(inputs_before)) = as_vector(inputs_before);
      excerpts.rest_before(run.first, std::move(rest));
    } else if (auto rest = guesses ? rest_of(excerpts, run) : std::nullopt) {
      excerpts.rest_before(run.first, *std::move(rest));
    }
  }
}

}  // namespace dualis::trust
