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

#include "offline/certificate/closed_loop.hpp"
#include "offline/certificate/interpolation.hpp"
#include "offline/linalg/linalg.hpp"

namespace dualis {
namespace {

using linalg::Batch;
using linalg::kLanes;
using linalg::Lanes;
constexpr double kPi = std::numbers::pi;

// Σ norms[k] growth^k.
double series(const Eigen::Ref<const Vector>& norms, double growth) {
  double sum = 0;
  for (Index k = norms.size() - 1; k >= 0; --k) sum = sum * growth + norms[k];
  return sum;
}

struct Workspace {
  Batch delays, denominator, solved, numerator, response, squared, work;
  std::deque<Batch> pieces;  // One for each depth of subdivision.
};

class Sweep {
 public:
  Sweep(const Problem& problem, const ClosedLoop& loop, double tolerance, Workspace& workspace)
      : loop_(loop),
        tolerance_(tolerance),
        space_(workspace),
        costed_(linalg::semidefinite_root(problem.weight) * loop.numerator),
        denominator_norms_(loop.denominator.by_tap().rowwise().norm()),
        identity_and_noise_(problem.states(), problem.states() + loop.noise.cols()) {
    identity_and_noise_ << Matrix::Identity(problem.states(), problem.states()), loop.noise;
    denominator_norms_.head(2).setZero();
    if (problem.exact()) return;
    tested_ = gain_output(problem, problem.information) * loop.numerator;
    tested_norms_ = tested_.by_tap().rowwise().norm();
  }

  Certificate run(const Budget& budget) {
    if (has_gain()) {
      Lanes spread;
      for (Index i = 0; i < kLanes; ++i) spread[i] = std::ldexp(kPi, -static_cast<int>(i));
      evaluate(spread);
    }
    constexpr int kMostIntervals = 200000;
    double start = 0;
    double guess = 6.0 / static_cast<double>(loop_.denominator.count());
    double phase = 0;
    double cost = 0;
    for (int count = 0; start < kPi; ++count) {
      budget.check();
      const auto interval = next_interval(start, guess);
      if (!interval || count == kMostIntervals) return {};
      // The determinant is real at both ends, and positive there if the loop is stable.
      if (count == 0 && std::abs(interval->phase) >= kPi / 2) return {};
      phase += std::remainder(interval->phase - phase, 2 * kPi);

      const double half = interval->half_width;
      evaluate(start + half + half * interpolation().nodes);
      if (has_gain()) bound_gain(*interval);
      respond(costed_);
      cost += half / kPi * (interpolation().weights * space_.response.squared_norm(0, loop_.noise.cols())).sum();
      start = 2 * half >= kPi - start ? kPi : start + 2 * half;
      guess = 1.6 * half;
    }
    if (!(std::abs(phase) < kPi / 2) || !std::isfinite(cost) || !std::isfinite(upper_)) return {};
    return {.stable = true, .gain = std::sqrt(upper_), .cost = cost};
  }

  // The gain is at least about this.
  [[nodiscard]] double reached() const { return std::sqrt(reached_); }

 private:
  struct Interval {
    double half_width;
    double phase;     // Of det S at the centre.
    double error;     // Of the interpolant of Gᴴ G.
    double rounding;  // Relative.
  };

  // Frobenius norms at an interval's centre.
  struct Centre {
    double inverse;     // S⁻¹
    double complement;  // I - S⁻¹
    double filtered;    // S⁻¹ noise
  };

  [[nodiscard]] bool has_gain() const { return tested_.count() > 0; }

  // A bound on ‖S(centre)⁻¹ S(ω) - I‖ for |ω - centre| ≤ log(growth). The first tap, which alone is large in a
  // designed loop, is bounded through I - S⁻¹ = S⁻¹ Σ S(k) z^-k.
  [[nodiscard]] double drift(const Centre& centre, double growth) const {
    const double later = series(denominator_norms_, 1);
    return (centre.complement + centre.inverse * later) * (growth - 1) +
           centre.inverse * (series(denominator_norms_, growth) - later + loop_.rounding);
  }

  // The interpolation error of Gᴴ G, if this half width can be proved.
  [[nodiscard]] std::optional<double> error_within(const Centre& centre, double half_width) const {
    double growth = std::exp(half_width);
    if (!(std::sqrt(static_cast<double>(loop_.noise.rows())) * drift(centre, growth) < 1)) return std::nullopt;
    for (const double ratio : {2.0, 4.0, 8.0}) {
      growth *= growth;
      const double moved = drift(centre, growth);
      if (!(moved < 0.9)) break;
      if (!has_gain()) return 0;
      // A common delay leaves Gᴴ G as it is, so the taps are counted from the middle one.
      const Index middle = tested_norms_.size() / 2;
      double numerator = 0;
      for (Index k = 0; k < middle; ++k) numerator = (numerator + tested_norms_[k]) * growth;
      numerator += series(tested_norms_.tail(tested_norms_.size() - middle), growth);
      const double bound = numerator * centre.filtered / (1 - moved);
      const double error = bound * bound * interpolation().error(ratio);
      if (error <= tolerance_ * reached_) return error;
    }
    return std::nullopt;
  }

  // The widest provable interval from `start`, trying sixteen widths at a time.
  std::optional<Interval> next_interval(double start, double guess) {
    const Index n = loop_.noise.rows();
    const double widest = 6.0 / static_cast<double>(loop_.denominator.count());
    for (double half = std::min({guess, widest, (kPi - start) / 2}); half > 1e-15;) {
      Lanes halves;
      for (Index i = 0; i < kLanes; ++i, half *= 0.8) halves[i] = half;
      space_.solved.assign(identity_and_noise_);
      const auto phases = solve_at(start + halves);
      const Lanes inverse = space_.solved.squared_norm(0, n).sqrt();
      const Lanes filtered = space_.solved.squared_norm(n, loop_.noise.cols()).sqrt();
      for (Index i = 0; i < n; ++i) space_.solved.entries().col(i + n * i).head<kLanes>().array() -= 1;
      const Lanes complement = space_.solved.squared_norm(0, n).sqrt();
      for (Index i = 0; i < kLanes; ++i) {
        const double rounding = 1e-9 + 20 * loop_.rounding * inverse[i];
        if (!(rounding < 0.1)) continue;
        if (const auto error = error_within({inverse[i], complement[i], filtered[i]}, halves[i])) {
          const auto lane = static_cast<std::size_t>(i);
          return Interval{halves[i], std::atan2(phases[lane + kLanes], phases[lane]), *error, rounding};
        }
      }
    }
    return std::nullopt;
  }

  std::array<double, 2 * kLanes> solve_at(const Lanes& frequencies) {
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
    upper_ = std::max(upper_, (bound_piece(0) + interval.error) * (1 + interval.rounding));
  }

  // The largest eigenvalue is convex, so its largest value over the coefficients bounds it on the whole piece. The
  // first and last coefficients lie on the curve.
  double bound_piece(std::size_t depth) {
    const Lanes values = linalg::largest_eigenvalues(space_.pieces[depth], space_.work);
    if (!values.allFinite()) return std::numeric_limits<double>::infinity();
    reached_ = std::max({reached_, values[0], values[kLanes - 1]});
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
  Taps costed_;  // W^½ M
  Taps tested_;  // D^-½ E M
  Vector tested_norms_;
  Vector denominator_norms_;  // From the second delay on.
  Matrix identity_and_noise_;
  double reached_ = 0;  // The squared gain is at least about this,
  double upper_ = 0;    // and at most this.
};

}  // namespace

Certificate certify(const Problem& problem, const Taps& taps, const Budget& budget) {
  thread_local Workspace workspace;
  if (!taps.stack().allFinite()) return {};
  const ClosedLoop loop = close_loop(problem, taps);
  Sweep sweep(problem, loop, 6e-5, workspace);
  const Certificate certificate = sweep.run(budget);
  const bool undecided = certificate.stable && certificate.gain >= 1 && sweep.reached() < 1;
  return undecided ? Sweep(problem, loop, 1e-8, workspace).run(budget) : certificate;
}

}  // namespace dualis
