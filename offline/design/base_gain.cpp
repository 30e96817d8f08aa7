#include "offline/design/base_gain.hpp"

#include <algorithm>
#include <cmath>

#include "offline/certificate/sweep.hpp"
#include "offline/design/shift_structure.hpp"
#include "offline/linalg/linalg.hpp"
#include "offline/linalg/riccati.hpp"
#include "offline/solver/native/gain_scan.hpp"

namespace dualis {
namespace {

using linalg::product;

// The stabilising feedback of `linalg::game_feedback`, by the quicker way.
std::optional<StaticGain> riccati_gain(const Problem& problem, const Matrix& weight, const Matrix& disturbance) {
  if (is_long(problem)) {
    const Iterated K = shifted_feedback(problem, weight, disturbance);
    if (!K.gave_up && !K.result) return std::nullopt;
    // The recursion does not correct its own rounding, so doubling has the last word on a gain that fails.
    if (auto gain = K.result ? evaluate_gain(problem, *K.result) : std::nullopt) return gain;
  }
  const auto K = linalg::game_feedback(problem.dynamics, weight, disturbance);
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
  weight.diagonal() = (weight.diagonal().array() > 0).select(weight.diagonal(), 1e-10 * least);
  return weight;
}

// Feedbacks for the weight D⁻¹ / limit² + e^blend W. A larger blend is cheaper and less safe.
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
    economy_ /= std::max(economy_.cwiseProduct(optimum.covariance).sum(), 1e-300);
  }

  // The game's solution meets the limit whenever it exists, and at a small blend it exists if any controller does.
  std::optional<StaticGain> cautious() {
    std::optional<StaticGain> best;
    cautious_blend_ = bisect(-45, 4, 0.1, best, [&](double blend) { return solve(blend, problem_.noise); });
    return best;
  }

  // LQR for the blend has no guarantee, but uses up the limit where the game leaves it slack. The blends that pass
  // form a window, so it is first stepped into from above.
  [[nodiscard]] std::optional<StaticGain> bold() const {
    const auto tested = [&](double blend) {
      auto gain = untested(blend);
      return gain && meter_.gain_of(gain->K) <= aim_ ? gain : std::nullopt;
    };
    double high = 16;
    for (const double blend : {3.0, 0.0, -1.5, -3.0, -4.5, -6.0, -9.0}) {
      if (auto best = tested(blend)) {
        bisect(blend, high, 0.03, best, tested);
        return best;
      }
      high = blend;
    }
    return std::nullopt;
  }

  // Somewhat past the cautious gain, and perhaps past the limit, for the taps to mend.
  [[nodiscard]] std::optional<StaticGain> hopeful() const { return untested(cautious_blend_ + 2); }

 private:
  // Bases aim this far inside the limit, so that the solvers start with room.
  static constexpr double aim_inside = 5e-4;

  [[nodiscard]] std::optional<StaticGain> solve(double blend, const Matrix& opponent) const {
    budget_.check();
    return riccati_gain(problem_, safety_ + std::exp(blend) * economy_, opponent);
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
  double cautious_blend_ = 0;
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
  auto bold = blends.bold();
  return bold ? bold : blends.cautious();
}

std::vector<StaticGain> promising_bases(const Problem& problem, const StaticGain& optimum, double limit,
                                        const Budget& budget) {
  Blends blends(problem, optimum, problem.information, limit, budget);
  auto cautious = blends.cautious();
  if (!cautious) return {};
  auto other = blends.bold();
  if (!other) other = blends.hopeful();
  std::vector<StaticGain> bases;
  if (other) bases.push_back(*std::move(other));
  bases.push_back(*std::move(cautious));
  return bases;
}

LeastGain least_gain(const Problem& problem, const StaticGain& optimum, const Matrix& information,
                     const Budget& budget) {
  const GainMeter meter(problem, information, budget);
  const Matrix weight = weight_of(meter.output());
  // The feedback that is best on average brackets the one that is best at the worst frequency.
  const StaticGain average = lqr(problem, weight).value_or(optimum);
  LeastGain least{meter.gain_of(average.K), average.K};
  double low =
      0.99 * std::sqrt(weight.cwiseProduct(average.covariance).sum() / static_cast<double>(problem.noise.cols()));
  while (least.gain > low * (1 + 2e-4) && std::isfinite(least.gain)) {
    budget.check();
    const double middle = std::sqrt(low * least.gain);
    if (const auto gain = riccati_gain(problem, weight, problem.noise / middle)) {
      least = {middle, gain->K};
    } else {
      low = middle;
    }
  }
  return least;
}

}  // namespace dualis
