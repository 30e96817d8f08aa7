// Static gains that meet a gain limit, as the bases of tails (docs/method.md, "The tail"). Each comes from a Riccati
// equation with the weight D⁻¹ / limit² + μ W, where a larger μ is cheaper and less safe, and is searched over log μ:
//
//   H∞ feedback    meets the limit whenever its equation has a solution, which for a small μ it has if any controller
//   does; weighted LQR   has no guarantee, so its gain is measured, but it uses up the limit where H∞ leaves it slack.
#include "offline/design/base_gain.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>

#include "offline/design/shift_structure.hpp"
#include "offline/linalg/linalg.hpp"
#include "support/numbers.hpp"

namespace dualis {
namespace {

using linalg::product;

// outputᵀ output, with a trace of weight on the integrators, which it does not see.
Matrix weight_of(const Matrix& output) {
  Matrix weight = product(Matrix(output.transpose()), output);
  const double least = (weight.diagonal().array() > 0).select(weight.diagonal(), weight.trace()).minCoeff();
  weight.diagonal() = (weight.diagonal().array() > 0).select(weight.diagonal(), weight_ridge * least);
  return weight;
}

// Bases aim this share inside the limit, so that the solvers start with room.
constexpr double aim_inside = 5e-4;

// The range of log μ, with W scaled to cost 1 under LQR. At the bottom W is below rounding. At the top of its own
// range the H∞ equation has no solution, and at the top of the other weighted LQR is LQR to seven digits.
constexpr double least_blend = -45;
constexpr double most_hinf_blend = 4;
constexpr double most_lqr_blend = 16;
// A rough search of the H∞ equation starts where it most often ends, and takes at most so many steps of 1.
constexpr double usual_blend = -3;
constexpr int most_rough_steps = 6;
// The blends at which weighted LQR meets the limit form a window or two, which these step into from above.
constexpr std::array lqr_blends{3.0, 0.0, -1.5, -3.0, -4.5, -6.0, -9.0};
// Where the searches stop. The taps make up the rest, and an H∞ gain changes little with its blend.
constexpr double hinf_blend_tolerance = 0.1;
constexpr double lqr_blend_tolerance = 0.025;
// After so many trials the secant has had its chance, and bisection takes over.
constexpr int most_secants = 6;
// How far past the H∞ gain's blend a base may lie, for the taps to mend.
constexpr double mendable_blend = 2;
// A response is over once what is left of it has this share of its cost. That is the native solver's tolerance.
constexpr double outlasted_share = 5e-4;

// The least gain is bisected to this share, which is as near as the certificate bounds a gain.
constexpr double least_gain_tolerance = 2e-4;
// The equation settles ever more slowly as the level nears the least gain. So beyond so many states, one that is
// clearly on one side of a limit is found only to this share.
constexpr Index most_precise_states = 128;
constexpr double rough_tolerance = 0.03;
// Enough to double a level from any start to where it is met, and then to bisect.
constexpr int most_levels = 64;

// The share of a feedback's cost that falls after so many steps of its response.
double share_after(const Problem& problem, const StaticGain& feedback, Index steps) {
  const Index n = problem.states();
  Matrix late = static_taps(feedback.K).stack();
  const Matrix loop = product(problem.dynamics, late);
  Matrix next = late;
  for (Index step = 0; step < steps; ++step) {
    linalg::multiply(next, late, loop);
    late.swap(next);
  }
  linalg::multiply(next, late, feedback.covariance.topLeftCorner(n, n));
  return product(problem.weight, late).cwiseProduct(next).sum() / feedback.cost;
}

class Blends {
 public:
  Blends(const Problem& problem, const StaticGain& optimum, const Matrix& information, double limit,
         const Budget& budget)
      : problem_(problem),
        budget_(budget),
        meter_(problem, information, budget),
        aim_(limit * (1 - aim_inside)),
        safety_(weight_of(meter_.output() / aim_)),
        economy_(definite_weight(problem)) {
    economy_ /= std::max(economy_.cwiseProduct(optimum.covariance).sum(), std::numeric_limits<double>::min());
  }

  // Bisects for the largest blend with a solution, and keeps the cheapest gain on the way.
  std::optional<StaticGain> hinf() {
    std::optional<StaticGain> best;
    hinf_blend_ = least_blend;
    for (double high = most_hinf_blend; high - hinf_blend_ > hinf_blend_tolerance;) {
      const double middle = (hinf_blend_ + high) / 2;
      auto gain = solve(middle, problem_.noise);
      (gain ? hinf_blend_ : high) = middle;
      if (gain && (!best || gain->cost < best->cost)) best = std::move(gain);
    }
    return best;
  }

  // The H∞ gain at a blend within 1 of the largest, if that is near the usual one.
  std::optional<StaticGain> rough_hinf() {
    hinf_blend_ = usual_blend;
    auto gain = solve(hinf_blend_, problem_.noise);
    for (int step = 0; step < most_rough_steps; ++step) {
      if (!gain) {
        gain = solve(--hinf_blend_, problem_.noise);
        if (gain) return gain;
      } else if (auto bolder = solve(hinf_blend_ + 1, problem_.noise)) {
        gain = std::move(bolder);
        ++hinf_blend_;
      } else {
        return gain;
      }
    }
    return std::nullopt;
  }

  [[nodiscard]] std::optional<StaticGain> weighted_lqr() const {
    Trial above{most_lqr_blend};
    for (const double blend : lqr_blends) {
      Trial next = trial(blend);
      if (next.passes()) return largest_passing(std::move(next), std::move(above));
      above = std::move(next);
    }
    return std::nullopt;
  }

  // Weighted LQR that may be past the limit. Call it after either search of the H∞ equation.
  [[nodiscard]] std::optional<StaticGain> lqr_past_hinf(double by) const { return untested(hinf_blend_ + by); }

 private:
  [[nodiscard]] std::optional<StaticGain> solve(double blend, const Matrix& disturbance) const {
    budget_.check();
    return riccati_gain(problem_, safety_ + std::exp(blend) * economy_, disturbance);
  }
  [[nodiscard]] std::optional<StaticGain> untested(double blend) const {
    return solve(blend, Matrix(problem_.states(), 0));
  }

  // Weighted LQR at one blend. Its excess is the logarithm of its gain over the aim.
  struct Trial {
    double blend;
    double excess = NAN;
    std::optional<StaticGain> gain{};

    [[nodiscard]] bool passes() const { return excess <= 0; }
  };
  [[nodiscard]] Trial trial(double blend) const {
    auto gain = untested(blend);
    const double excess = gain ? std::log(meter_.gain_of(gain->K) / aim_) : infinity;
    return {blend, excess, std::move(gain)};
  }

  // The gain is nearly always smooth in the blend, so a secant through the last two trials finds where it meets the
  // aim. Each trial falls a little short of that, so that it passes.
  [[nodiscard]] std::optional<StaticGain> largest_passing(Trial last, Trial before) const {
    Trial best = last;
    double high = before.blend;
    for (int count = 0; high - best.blend > lqr_blend_tolerance; ++count) {
      const double root = last.blend - last.excess * (last.blend - before.blend) / (last.excess - before.excess);
      const bool credible = count < most_secants && root > best.blend && root < high;
      if (credible && count > 0 && root - best.blend < lqr_blend_tolerance) break;
      const double aimed = std::max(root - lqr_blend_tolerance / 3, best.blend + lqr_blend_tolerance / 2);
      before = std::exchange(last, trial(credible ? aimed : (best.blend + high) / 2));
      if (last.passes()) {
        best = last;
      } else {
        high = last.blend;
      }
    }
    return best.gain;
  }

  const Problem& problem_;
  const Budget& budget_;
  GainMeter meter_;
  double aim_;
  Matrix safety_, economy_;
  double hinf_blend_ = 0;
};

}  // namespace

std::optional<StaticGain> safe_base(const Problem& problem, const StaticGain& optimum, const Matrix& information,
                                    double limit, const Budget& budget) {
  Blends blends(problem, optimum, information, limit, budget);
  auto weighted = blends.weighted_lqr();
  return weighted ? weighted : blends.hinf();
}

std::vector<StaticGain> promising_bases(const Problem& problem, const StaticGain& optimum, double limit, Index taps,
                                        const Budget& budget) {
  Blends blends(problem, optimum, problem.information, limit, budget);
  // Where the taps outlast the bases' own responses, they decide the result, and any bases nearby serve as well.
  const auto outlasted = [&](const std::optional<StaticGain>& base) {
    return base && share_after(problem, *base, taps) < outlasted_share;
  };
  if (auto rough = taps > 0 && !is_long(problem) ? blends.rough_hinf() : std::nullopt; outlasted(rough)) {
    if (auto other = blends.lqr_past_hinf(1); outlasted(other)) return {other.value(), rough.value()};
  }

  auto hinf = blends.hinf();
  if (!hinf) return {};
  auto other = blends.weighted_lqr();
  if (!other) other = blends.lqr_past_hinf(mendable_blend);
  if (!other) return {*std::move(hinf)};
  return {*std::move(other), *std::move(hinf)};
}

LeastGain least_gain(const Problem& problem, const StaticGain& optimum, const Matrix& information, const Budget& budget,
                     std::optional<double> limit) {
  const Matrix weight = weight_of(gain_output(problem, information));
  // The feedback that is best on average brackets the one that is best at the worst frequency. Measuring its gain
  // takes longer than a rough bisection does.
  const StaticGain average = lqr(problem, weight).value_or(optimum);
  const bool rough = limit && problem.states() > most_precise_states;
  LeastGain least{rough ? infinity : GainMeter(problem, information, budget).gain_of(average.K), average.K};
  constexpr double below_average = 0.99;  // With one noise and a flat response, the two are equal.
  double low = below_average *
               std::sqrt(weight.cwiseProduct(average.covariance).sum() / static_cast<double>(problem.noise.cols()));
  const auto tolerance = [&] {
    const bool clear = rough && (low > *limit * (1 + rough_tolerance) || least.gain * (1 + rough_tolerance) < *limit);
    return clear ? rough_tolerance : least_gain_tolerance;
  };
  for (int step = 0; step < most_levels && least.gain > low * (1 + tolerance()) && (rough || std::isfinite(least.gain));
       ++step) {
    budget.check();
    const double middle = std::isfinite(least.gain) ? std::sqrt(low * least.gain) : 2 * low;
    if (const auto gain = riccati_gain(problem, weight, problem.noise / middle)) {
      least = {middle, gain->K};
    } else {
      low = middle;
    }
  }
  return least;
}

}  // namespace dualis
