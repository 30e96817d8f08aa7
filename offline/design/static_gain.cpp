// Static feedback gains, with their cost and their uncertainty gain. A long state takes the recursions that use its
// shift structure, and any other takes doubling (docs/method.md, "Long states").
#include "offline/design/static_gain.hpp"

#include "offline/certificate/sweep.hpp"
#include "offline/design/shift_structure.hpp"
#include "offline/linalg/linalg.hpp"
#include "offline/linalg/riccati.hpp"
#include "offline/solver/native/gain_scan.hpp"

namespace dualis {
namespace {

using linalg::product;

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

}  // namespace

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

double GainMeter::steady_gain_of(const Matrix& K) const {
  const Taps signals = static_taps(K);
  Matrix balance = Matrix::Identity(K.cols(), K.cols()) - product(problem_.dynamics, signals.stack());
  Matrix steady = problem_.noise;
  linalg::solve_in_place(balance, steady);
  return product(output_, product(signals.stack(), steady)).colwise().norm().maxCoeff();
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

}  // namespace dualis
