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

#include "offline/certificate/sweep.hpp"
#include "offline/design/shift_structure.hpp"
#include "offline/linalg/linalg.hpp"
#include "offline/linalg/riccati.hpp"
#include "offline/solver/native/gain_scan.hpp"
#include "support/numbers.hpp"

namespace dualis {
namespace {

using linalg::product;

// The stabilising feedback of `linalg::riccati_feedback`, by the quicker way.
std::optional<StaticGain> riccati_gain(const Problem& problem, const Matrix& weight, const Matrix& disturbance) {
  if (is_long(problem)) {
    const Iterated K = shifted_feedback(problem, weight, disturbance);
    if (!K.gave_up && !K.result) return std::nullopt;
    // The recursion does not correct its own rounding, so doubling has the last word on a gain that fails.
    if (auto gain = K.result ? evaluate_gain(problem, *K.result) : std::nullopt) return gain;
  }
  const auto K = linalg::riccati_feedback(problem.dynamics, weight, disturbance);
  return K ? evaluate_gain(problem, *K) : std::nullopt;
}

std::optional<Matrix> covariance_under(const Problem& problem, const Matrix& K) {
  if (is_long(problem)) {
    Iterated covariance = shifted_covariance(problem, K);
    if (!covariance.gave_up) return std::move(covariance.result);
  }
  const Matrix signals = static_taps(K).stack();
  const auto X =
      linalg::lyapunov(product(problem.dynamics, signals), product(problem.noise, problem.noise.transpose()));
  if (!X) return std::nullopt;
  return product(product(signals, *X), signals.transpose());
}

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
// The blends at which weighted LQR meets the limit form a window, which these step into from above.
constexpr std::array lqr_blends{3.0, 0.0, -1.5, -3.0, -4.5, -6.0, -9.0};
// Where the bisections stop. The taps make up the rest, and an H∞ gain changes little with its blend.
constexpr double hinf_blend_tolerance = 0.1;
constexpr double lqr_blend_tolerance = 0.03;
// How far past the H∞ gain's blend a base may lie, for the taps to mend.
constexpr double mendable_blend = 2;

// The least gain is bisected to this share, which is as near as the certificate bounds a gain.
constexpr double least_gain_tolerance = 2e-4;
// The equation settles ever more slowly as the level nears the least gain. So beyond so many states, one that is
// clearly on one side of a limit is found only to this share.
constexpr Index most_precise_states = 128;
constexpr double rough_tolerance = 0.03;
// Enough to double a level from any start to where it is met, and then to bisect.
constexpr int most_levels = 64;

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

  std::optional<StaticGain> hinf() {
    std::optional<StaticGain> best;
    hinf_blend_ = bisect(least_blend, most_hinf_blend, hinf_blend_tolerance, best,
                         [&](double blend) { return solve(blend, problem_.noise); });
    return best;
  }

  [[nodiscard]] std::optional<StaticGain> weighted_lqr() const {
    const auto tested = [&](double blend) {
      auto gain = untested(blend);
      return gain && meter_.gain_of(gain->K) <= aim_ ? gain : std::nullopt;
    };
    double high = most_lqr_blend;
    for (const double blend : lqr_blends) {
      if (auto best = tested(blend)) {
        bisect(blend, high, lqr_blend_tolerance, best, tested);
        return best;
      }
      high = blend;
    }
    return std::nullopt;
  }

  // Weighted LQR that may be past the limit. Call it after `hinf`.
  [[nodiscard]] std::optional<StaticGain> lqr_past_hinf() const { return untested(hinf_blend_ + mendable_blend); }

 private:
  [[nodiscard]] std::optional<StaticGain> solve(double blend, const Matrix& disturbance) const {
    budget_.check();
    return riccati_gain(problem_, safety_ + std::exp(blend) * economy_, disturbance);
  }
  [[nodiscard]] std::optional<StaticGain> untested(double blend) const {
    return solve(blend, Matrix(problem_.states(), 0));
  }

  // The largest blend in (low, high) that still gives a gain. Keeps the cheapest gain on the way.
  template <class Attempt>
  static double bisect(double low, double high, double tolerance, std::optional<StaticGain>& best, Attempt attempt) {
    while (high - low > tolerance) {
      const double middle = (low + high) / 2;
      auto gain = attempt(middle);
      (gain ? low : high) = middle;
      if (gain && (!best || gain->cost < best->cost)) best = std::move(gain);
    }
    return low;
  }

  const Problem& problem_;
  const Budget& budget_;
  GainMeter meter_;
  double aim_;
  Matrix safety_, economy_;
  double hinf_blend_ = 0;
};

}  // namespace

GainMeter::GainMeter(const Problem& problem, const Matrix& information, const Budget& budget)
    : problem_(problem), budget_(budget), output_(gain_output(problem, information)) {
  if (!is_long(problem)) return;
  informed_ = problem;
  informed_->information = information;
}

// A scan solves with the whole state at each frequency, where the certificate solves with the signals alone.
double GainMeter::gain_of(const Matrix& K) const {
  return informed_ ? certify(*informed_, static_taps(K), budget_).gain : scan_static_gain(problem_, output_, K);
}

std::optional<StaticGain> evaluate_gain(const Problem& problem, const Matrix& K) {
  auto covariance = covariance_under(problem, K);
  if (!covariance) return std::nullopt;
  const double cost = problem.weight.cwiseProduct(*covariance).sum();
  return StaticGain{K, *std::move(covariance), cost};
}

std::optional<StaticGain> lqr(const Problem& problem) { return lqr(problem, definite_weight(problem)); }

std::optional<StaticGain> lqr(const Problem& problem, const Matrix& weight) {
  return riccati_gain(problem, weight, Matrix(problem.states(), 0));
}

std::optional<StaticGain> safe_base(const Problem& problem, const StaticGain& optimum, const Matrix& information,
                                    double limit, const Budget& budget) {
  Blends blends(problem, optimum, information, limit, budget);
  auto weighted = blends.weighted_lqr();
  return weighted ? weighted : blends.hinf();
}

std::vector<StaticGain> promising_bases(const Problem& problem, const StaticGain& optimum, double limit,
                                        const Budget& budget) {
  Blends blends(problem, optimum, problem.information, limit, budget);
  auto hinf = blends.hinf();
  if (!hinf) return {};
  auto other = blends.weighted_lqr();
  if (!other) other = blends.lqr_past_hinf();
  std::vector<StaticGain> bases;
  if (other) bases.push_back(*std::move(other));
  bases.push_back(*std::move(hinf));
  return bases;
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
