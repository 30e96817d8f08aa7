#pragma once

#include <optional>

#include "offline/problem/budget.hpp"
#include "offline/problem/problem.hpp"

namespace dualis {

/// A stabilising feedback u = K x.
struct StaticGain {
  Matrix K;
  Matrix covariance;  ///< Of z.
  double cost = 0;
};

/// Measures the gain that static feedbacks have against one information matrix, for a search.
class GainMeter {
 public:
  /// The problem and the budget must outlive it.
  GainMeter(const Problem& problem, const Matrix& information, const Budget& budget);

  /// D^-½ E.
  [[nodiscard]] const Matrix& output() const { return output_; }
  /// To within parts in 1e4, and infinite if the loop is unstable.
  [[nodiscard]] double gain_of(const Matrix& K) const;
  /// A lower bound on that, from the steady state alone. It is far quicker, and a slow loop has its peak there.
  [[nodiscard]] double steady_gain_of(const Matrix& K) const;

 private:
  const Problem& problem_;
  const Budget& budget_;
  Matrix output_;
  std::optional<Problem> informed_;  // For a long state, the problem with that information.
};

/// The covariance and cost of K, or nothing unless it stabilises the model.
std::optional<StaticGain> evaluate_gain(const Problem& problem, const Matrix& K);

/// The optimal feedback with no gain limit, or nothing if none stabilises the model.
std::optional<StaticGain> lqr(const Problem& problem);

/// The same for another positive definite weight. Its cost is still the problem's.
std::optional<StaticGain> lqr(const Problem& problem, const Matrix& weight);

/// The stabilising feedback of `linalg::riccati_feedback`, by the quicker way.
std::optional<StaticGain> riccati_gain(const Problem& problem, const Matrix& weight, const Matrix& disturbance);

}  // namespace dualis
