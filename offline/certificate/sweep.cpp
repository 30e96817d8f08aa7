// The proof walks from ω = 0 to π in intervals. Around each it finds a complex disc on which S stays invertible and
// the response stays bounded. That gives three things:
//
//   stability  det S cannot turn by π between neighbouring centres, so its winding number is known;
//   gain       Gᴴ G is within a known distance of its interpolant, whose Bernstein coefficients bound it;
//   cost       Gauss quadrature on the same nodes is exact to rounding.
#include "offline/certificate/sweep.hpp"

#include <algorithm>
#include <cmath>
#include <deque>
#include <numbers>
#include <optional>

#include "offline/certificate/drift.hpp"
#include "offline/certificate/interpolation.hpp"
#include "offline/linalg/linalg.hpp"

namespace dualis {
namespace {

using linalg::Batch;
using linalg::lane_count;
using linalg::Lanes;
using std::numbers::pi;

// W^½ M, without the rows of the signals that cost nothing.
Taps costed_output(const Problem& problem, const Taps& numerator) {
  const Matrix root = linalg::semidefinite_root(problem.weight);
  std::vector<Index> rows{0};
  for (Index i = 1; i < root.rows(); ++i) {
    if (root(i, i) > 0) rows.push_back(i);
  }
  return Matrix(root(rows, Eigen::all)) * numerator;
}

struct Workspace {
  Batch delays, denominator, solved, numerator, response, squared, work;
  std::deque<Batch> pieces;  // One for each depth of subdivision.
};

class Sweep {
 public:
  Sweep(const Problem& problem, const ClosedLoop& loop, double tolerance, Workspace& workspace, Swept* swept)
      : loop_(loop),
        tolerance_(tolerance),
        space_(workspace),
        swept_(swept),
        drift_(loop),
        costed_(costed_output(problem, loop.numerator)),
        identity_and_noise_(loop.noise.rows(), loop.noise.rows() + loop.noise.cols()) {
    identity_and_noise_ << Matrix::Identity(loop.noise.rows(), loop.noise.rows()), loop.noise;
    if (problem.exact()) return;
    tested_ = gain_output(problem, problem.information) * loop.numerator;
    tested_norms_ = tested_.by_tap().rowwise().norm();
    if (swept != nullptr) *swept = {tested_, {}};
  }

  Certificate run(const Budget& budget) {
    if (has_gain()) {
      Lanes spread;
      for (Index i = 0; i < lane_count; ++i) spread[i] = std::ldexp(pi, -static_cast<int>(i));
      evaluate(spread);
    }
    constexpr int most_intervals = 200000;
    double start = 0;
    double guess = 6.0 / static_cast<double>(loop_.denominator.count());
    double phase = 0;
    double cost = 0;
    for (int count = 0; start < pi; ++count) {
      budget.check();
      const auto interval = next_interval(start, guess);
      if (!interval || count == most_intervals) return {};
      // The determinant is real at both ends, and positive there if the loop is stable.
      if (count == 0 && std::abs(interval->phase) >= pi / 2) return {};
      phase += std::remainder(interval->phase - phase, 2 * pi);

      const double half = interval->half_width;
      evaluate(start + half + half * interpolation().nodes);
      start = 2 * half >= pi - start ? pi : start + 2 * half;
      if (has_gain()) bound_gain(*interval);
      if (has_gain() && swept_ != nullptr) swept_->intervals.push_back(smoothness(*interval, start));
      respond(costed_);
      cost += half / pi * (interpolation().weights * space_.response.squared_norm(0, loop_.noise.cols())).sum();
      guess = 1.6 * half;
    }
    if (!(std::abs(phase) < pi / 2) || !std::isfinite(cost) || !std::isfinite(upper_)) return {};
    return {.stable = true, .gain = std::sqrt(upper_), .cost = cost};
  }

  // The gain is at least about this.
  [[nodiscard]] double reached() const { return std::sqrt(reached_); }

 private:
  // How far the interpolants can be from the functions.
  struct Errors {
    double squared = 0;   // Gᴴ G
    double response = 0;  // G
  };

  struct Interval {
    double half_width;
    double phase;  // Of det S at the centre.
    Errors errors;
    double rounding;  // Relative.
  };

  [[nodiscard]] bool has_gain() const { return tested_.count() > 0; }

  // The interpolation errors about one of the drift's centres, where ‖S⁻¹ noise‖ is `filtered`, if this half width can
  // be proved.
  [[nodiscard]] std::optional<Errors> errors_within(Index lane, double filtered, double half_width) const {
    double growth = std::exp(half_width);
    const double root_of_size = std::sqrt(static_cast<double>(loop_.noise.rows()));
    if (!(root_of_size * drift_.within(lane, half_width, growth) < 1)) return std::nullopt;
    for (const double ratio : {2.0, 4.0, 8.0}) {
      growth *= growth;
      const double moved = drift_.within(lane, ratio * half_width, growth);
      if (!(moved < 0.9)) break;
      if (!has_gain()) return Errors{};
      // A common delay leaves Gᴴ G as it is, so the taps are counted from the middle one.
      const Index middle = tested_norms_.size() / 2;
      double numerator = 0;
      for (Index k = 0; k < middle; ++k) numerator = (numerator + tested_norms_[k]) * growth;
      numerator += series(tested_norms_.tail(tested_norms_.size() - middle), growth);
      const double bound = numerator * filtered / (1 - moved);
      const double error = interpolation().error(ratio);
      if (!(bound * bound * error <= tolerance_ * reached_)) continue;
      return Errors{bound * bound * error, series(tested_norms_, growth) * filtered / (1 - moved) * error};
    }
    return std::nullopt;
  }

  // The widest provable interval from `start`, trying sixteen widths at a time.
  std::optional<Interval> next_interval(double start, double guess) {
    const Index n = loop_.noise.rows();
    const double widest = 6.0 / static_cast<double>(loop_.denominator.count());
    for (double half = std::min({guess, widest, (pi - start) / 2}); half > 1e-15;) {
      Lanes halves;
      for (Index i = 0; i < lane_count; ++i, half *= 0.8) halves[i] = half;
      space_.solved.assign(identity_and_noise_);
      const auto phases = solve_at(start + halves);
      const Lanes filtered = space_.solved.squared_norm(n, loop_.noise.cols()).sqrt();
      drift_.centre_on(space_.delays, space_.solved);
      for (Index i = 0; i < lane_count; ++i) {
        const double rounding = 1e-9 + 20 * loop_.rounding * drift_.inverse(i);
        if (!(rounding < 0.1)) continue;
        if (const auto errors = errors_within(i, filtered[i], halves[i])) {
          const auto lane = static_cast<std::size_t>(i);
          return Interval{halves[i], std::atan2(phases[lane + lane_count], phases[lane]), *errors, rounding};
        }
      }
    }
    return std::nullopt;
  }

  std::array<double, 2 * lane_count> solve_at(const Lanes& frequencies) {
    space_.delays.assign_delays(frequencies, loop_.denominator.count());
    loop_.denominator.evaluate(space_.denominator, space_.delays);
    return linalg::solve(space_.denominator, space_.solved);
  }

  void respond(const Taps& output) {
    output.evaluate(space_.numerator, space_.delays);
    linalg::multiply(space_.response, space_.numerator, space_.solved);
  }

  void evaluate(const Lanes& frequencies) {
    space_.solved.assign(loop_.noise);
    solve_at(frequencies);
    if (!has_gain()) return;
    respond(tested_);
    linalg::gram(space_.squared, space_.response);
    const Lanes values = linalg::largest_eigenvalues(space_.squared, space_.work);
    reached_ = std::max(reached_, values.isFinite().select(values, 0.0).maxCoeff());
  }

  void bound_gain(const Interval& interval) {
    if (space_.pieces.empty()) space_.pieces.emplace_back();
    linalg::mix_lanes(space_.pieces.front(), interpolation().to_bernstein, space_.squared);
    upper_ = std::max(upper_, (bound_piece(0) + interval.errors.squared) * (1 + interval.rounding));
  }

  // The norm is convex, so the Bernstein coefficients of the interpolant's second derivative bound that.
  Smoothness smoothness(const Interval& interval, double end) {
    const Index columns = space_.response.cols();
    const double largest = std::sqrt(space_.response.squared_norm(0, columns).maxCoeff());
    linalg::mix_lanes(space_.work, interpolation().to_curvature, space_.response);
    const double curvature = std::sqrt(space_.work.squared_norm(0, columns).maxCoeff()) +
                             Interpolation::curvature_of_error * interval.errors.response;
    return {end, curvature / (interval.half_width * interval.half_width), interval.rounding * largest};
  }

  // The largest eigenvalue is convex, so its largest value over the coefficients bounds it on the whole piece. The
  // first and last coefficients lie on the curve.
  double bound_piece(std::size_t depth) {
    const Lanes values = linalg::largest_eigenvalues(space_.pieces[depth], space_.work);
    if (!values.allFinite()) return std::numeric_limits<double>::infinity();
    reached_ = std::max({reached_, values[0], values[lane_count - 1]});
    if (values.maxCoeff() <= reached_ * (1 + tolerance_) || depth == 20) return values.maxCoeff();
    if (space_.pieces.size() == depth + 1) space_.pieces.emplace_back();
    double bound = 0;
    for (const Matrix* half : {&interpolation().left_half, &interpolation().right_half}) {
      linalg::mix_lanes(space_.pieces[depth + 1], *half, space_.pieces[depth]);
      bound = std::max(bound, bound_piece(depth + 1));
    }
    return bound;
  }

  const ClosedLoop& loop_;
  double tolerance_;  // On the squared gain.
  Workspace& space_;
  Swept* swept_;
  Drift drift_;
  Taps costed_;  // W^½ M
  Taps tested_;  // D^-½ E M
  Vector tested_norms_;
  Matrix identity_and_noise_;
  double reached_ = 0;  // The squared gain is at least about this,
  double upper_ = 0;    // and at most this.
};

}  // namespace

Certificate certify(const Problem& problem, const Taps& taps, const Budget& budget) {
  if (!taps.stack().allFinite()) return {};
  return certify(problem, close_loop(problem, taps), budget, nullptr);
}

Certificate certify(const Problem& problem, const ClosedLoop& loop, const Budget& budget, Swept* swept) {
  thread_local Workspace workspace;
  Sweep sweep(problem, loop, 6e-5, workspace, swept);
  Certificate certificate = sweep.run(budget);
  const bool undecided = certificate.stable && certificate.gain >= 1 && sweep.reached() < 1;
  return undecided ? Sweep(problem, loop, 1e-8, workspace, nullptr).run(budget) : certificate;
}

}  // namespace dualis
