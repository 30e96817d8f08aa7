#include "offline/design/base_gain.hpp"

#include <algorithm>
#include <cmath>

#include "offline/linalg/linalg.hpp"
#include "offline/linalg/riccati.hpp"
#include "offline/solver/native/gain_scan.hpp"

namespace dualis {
namespace {

using linalg::product;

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
        output_(gain_output(problem, information) / (limit * (1 - kInside))),
        safety_(weight_of(output_)),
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
      return gain && scan_static_gain(problem_, output_, gain->K) <= 1 ? gain : std::nullopt;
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
  static constexpr double kInside = 5e-4;

  [[nodiscard]] std::optional<StaticGain> solve(double blend, const Matrix& opponent) const {
    budget_.check();
    const auto K = linalg::game_feedback(problem_.dynamics, safety_ + std::exp(blend) * economy_, opponent);
    return K ? evaluate_gain(problem_, *K) : std::nullopt;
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
  Matrix output_, safety_, economy_;
  double cautious_blend_ = 0;
};

}  // namespace

std::optional<StaticGain> evaluate_gain(const Problem& problem, const Matrix& K) {
  const Matrix signals = static_taps(K).stack();
  const auto X =
      linalg::lyapunov(product(problem.dynamics, signals), product(problem.noise, problem.noise.transpose()));
  if (!X) return std::nullopt;
  StaticGain gain{K, product(product(signals, *X), signals.transpose())};
  gain.cost = problem.weight.cwiseProduct(gain.covariance).sum();
  return gain;
}

std::optional<StaticGain> lqr(const Problem& problem) {
  const auto K = linalg::game_feedback(problem.dynamics, definite_weight(problem), Matrix(problem.states(), 0));
  return K ? evaluate_gain(problem, *K) : std::nullopt;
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
  const Matrix output = gain_output(problem, information);
  const Matrix weight = weight_of(output);
  // The feedback that is best on average brackets the one that is best at the worst frequency.
  const auto average_K = linalg::game_feedback(problem.dynamics, weight, Matrix(problem.states(), 0));
  const StaticGain average = (average_K ? evaluate_gain(problem, *average_K) : std::nullopt).value_or(optimum);
  LeastGain least{scan_static_gain(problem, output, average.K), average.K};
  double low =
      0.99 * std::sqrt(weight.cwiseProduct(average.covariance).sum() / static_cast<double>(problem.noise.cols()));
  while (least.gain > low * (1 + 2e-4) && std::isfinite(least.gain)) {
    budget.check();
    const double middle = std::sqrt(low * least.gain);
    const auto K = linalg::game_feedback(problem.dynamics, weight, problem.noise / middle);
    if (K && evaluate_gain(problem, *K)) {
      least = {middle, *K};
    } else {
      low = middle;
    }
  }
  return least;
}

}  // namespace dualis
