// Looks for the peaks of the gain over frequency, for the native solver (docs/method.md, "The solvers"). A grid that is
// denser near slow poles brackets each peak, and parabolas refine it. It may miss a narrow one, which the certificate
// then finds.
#include "offline/solver/native/gain_scan.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numbers>
#include <utility>

#include "offline/linalg/linalg.hpp"

namespace dualis {
namespace {

using linalg::lane_count;
using linalg::Lanes;
using std::numbers::pi;
constexpr auto batch_size = static_cast<std::size_t>(lane_count);

// Near a pole the grid's step is this share of the distance to it, which puts several points on its peak. The least
// step keeps the grid finite where a pole lies on the circle.
constexpr double pole_step = 0.25;
constexpr double least_step = 1e-10;
// While the highest peak is within these factors of the level, the peaks are refined once and once more. The last
// leaves room for a solver's margin, so that no gain within a limit goes unrefined.
constexpr std::array refining_factors{1.01, 1.0005};
// A vertex has missed its peak if it falls short of the point beside it by this share of that point's height, or by
// this share of the highest peak's excess over the level.
constexpr double missed_height = 1e-3;
constexpr double missed_excess = 0.1;

}  // namespace

double GainScan::Bracket::vertex() const {
  const double left = (at[1] - at[0]) * (value[1] - value[2]);
  const double right = (at[2] - at[1]) * (value[1] - value[0]);
  if (!(left + right > 0)) return at[1];
  return at[1] + 0.5 * (right * (at[2] - at[1]) - left * (at[1] - at[0])) / (left + right);
}

void GainScan::Bracket::insert(double frequency, double height) {
  if (frequency == at[1]) return;
  const int side = frequency < at[1] ? 0 : 2;
  if (height > value[1]) {
    at[2 - side] = std::exchange(at[1], frequency);
    value[2 - side] = std::exchange(value[1], height);
  } else {
    at[side] = frequency;
    value[side] = height;
  }
}

void GainScan::lay_grid() {
  const double widest = pi / static_cast<double>(fineness_ * (6 * taps_ + 7));
  const Eigen::VectorXcd poles = tail_->empty() ? Eigen::VectorXcd() : linalg::general_eigen(tail_->loop).values;
  radius_ = poles.size() > 0 ? std::sqrt(poles.cwiseAbs2().maxCoeff()) : 0;
  const bool some_pole_is_near = poles.size() > 0 && !(pole_step * (1 - radius_) > fineness_ * widest);
  grid_.assign(1, 0.0);
  while (grid_.back() < pi) {
    double step = widest;
    if (some_pole_is_near) {
      const double nearest = (poles.array() - std::polar(1.0, grid_.back())).abs2().minCoeff();
      step = std::clamp(pole_step * std::sqrt(nearest) / fineness_, least_step, widest);
    }
    grid_.push_back(grid_.back() + 1.3 * step < pi ? grid_.back() + step : pi);
  }
}

void GainScan::prepare(const Tail& tail, Index taps, int fineness) {
  tail_ = &tail;
  taps_ = taps;
  fineness_ = fineness;
  grid_.clear();
  if (tail.empty()) return;
  denominator_ = Taps(2, tail.loop.rows(), tail.loop.rows());
  denominator_[0].setIdentity();
  denominator_[1] = -tail.loop;
}

void GainScan::tune_grid() {
  const std::size_t count = (grid_.size() + batch_size - 1) / batch_size;
  values_.resize(count * batch_size);
  if (batches_.size() < count) batches_.resize(count);
  for (std::size_t batch = 0; batch < count; ++batch) {
    Lanes frequencies;
    for (std::size_t i = 0; i < batch_size; ++i) {
      frequencies[static_cast<Index>(i)] = grid_[std::min(batch * batch_size + i, grid_.size() - 1)];
    }
    tune(frequencies, batches_[batch]);
  }
}

void GainScan::tune(const Lanes& frequencies) { tune(frequencies, here_); }

void GainScan::tune(const Lanes& frequencies, Frequencies& result) {
  result.delays.assign_delays(frequencies, tail_->empty() ? taps_ : std::max<Index>(taps_, 2));
  if (tail_->empty()) return;
  denominator_.evaluate(work_, result.delays);
  result.filter.assign(tail_->noise);
  linalg::solve(work_, result.filter);
  result.delays.resize(taps_, 1);
}

Lanes GainScan::evaluate(const Taps& numerator, const Frequencies& where) {
  if (tail_->empty()) {
    numerator.evaluate(response_, where.delays);
  } else {
    numerator.evaluate(numerator_, where.delays);
    linalg::multiply(response_, numerator_, where.filter);
  }
  linalg::gram(squared_, response_);
  return linalg::largest_eigenvalues(squared_, work_);
}

// One step of parabolic interpolation on every bracket.
void GainScan::refine(const Taps& numerator) {
  for (std::size_t first = 0; first < brackets_.size(); first += batch_size) {
    const auto count = static_cast<Index>(std::min(batch_size, brackets_.size() - first));
    Bracket* bracket = &brackets_[first];
    Lanes frequencies = Lanes::Zero();
    for (Index i = 0; i < count; ++i) frequencies[i] = bracket[i].vertex();
    tune(frequencies);
    const Lanes heights = evaluate(numerator);
    for (Index i = 0; i < count; ++i) bracket[i].insert(frequencies[i], heights[i]);
  }
}

double GainScan::find_peaks(const Taps& numerator, double level) {
  // Many programs are settled by the cuts of another, and never need a grid.
  if (grid_.empty()) {
    lay_grid();
    tune_grid();
  }
  for (std::size_t batch = 0; batch * batch_size < grid_.size(); ++batch) {
    Eigen::Map<Lanes> heights(&values_[batch * batch_size]);
    heights = evaluate(numerator, batches_[batch]);
    if (!heights.allFinite()) return std::numeric_limits<double>::quiet_NaN();
  }

  brackets_.clear();
  double highest = 0;
  const std::size_t last = grid_.size() - 1;
  for (std::size_t i = 0; i <= last; ++i) {
    // The gain is even about both ends.
    const double before = values_[i > 0 ? i - 1 : 1];
    const double after = values_[i < last ? i + 1 : last - 1];
    highest = std::max(highest, values_[i]);
    if (values_[i] < after || (i > 0 && values_[i] <= before)) continue;
    if (2 * values_[i] - std::min(before, after) < level) continue;
    brackets_.push_back(
        {{i > 0 ? grid_[i - 1] : -grid_[1], grid_[i], i < last ? grid_[i + 1] : 2 * pi - grid_[last - 1]},
         {before, values_[i], after}});
  }

  // Far above the level, a parabola places a peak well enough. Only a verdict needs its height too.
  const auto below = [&](double factor) { return highest < factor * level || level == 0; };
  guessed_ = true;
  for (const double factor : refining_factors) {
    if (!below(factor)) break;
    refine(numerator);
    for (const Bracket& bracket : brackets_) highest = std::max(highest, bracket.value[1]);
    guessed_ = factor != refining_factors.back();
  }
  excess_ = highest - level;
  peaks_.clear();
  for (const Bracket& bracket : brackets_) {
    if (guessed_) {
      peaks_.push_back(bracket.vertex());
    } else if (bracket.value[1] > level) {
      peaks_.push_back(bracket.at[1]);
    }
  }
  return highest;
}

// At a kink, where two singular values cross, a vertex can lie lower than the grid point beside it. Its cut would then
// remove nothing, round after round.
Lanes GainScan::visit_peaks(const Taps& numerator, std::size_t first) {
  const std::size_t count = std::min(batch_size, peaks_.size() - first);
  while (true) {
    Lanes frequencies = Lanes::Zero();
    std::copy_n(&peaks_[first], count, frequencies.data());
    tune(frequencies);
    Lanes heights = evaluate(numerator);
    bool corrected = false;
    for (std::size_t i = 0; guessed_ && i < count; ++i) {
      const Bracket& bracket = brackets_[first + i];
      const double shortfall = bracket.value[1] - heights[static_cast<Index>(i)];
      const double allowed = std::min(missed_height * bracket.value[1], missed_excess * excess_);
      if (shortfall <= allowed || peaks_[first + i] == bracket.at[1]) continue;
      peaks_[first + i] = bracket.at[1];
      corrected = true;
    }
    if (!corrected) return heights;
  }
}

double scan_static_gain(const Problem& problem, const Matrix& output, const Matrix& K) {
  thread_local GainScan scan;
  const Taps taps = static_taps(K);
  const Tail tail{linalg::product(problem.dynamics, taps.stack()), problem.noise};
  if (!tail.loop.allFinite()) return std::numeric_limits<double>::infinity();
  scan.prepare(tail, 1, 1);
  const double gain = std::sqrt(scan.find_peaks(output * taps, 0));
  return scan.radius() < 1 ? gain : std::numeric_limits<double>::infinity();
}

}  // namespace dualis
