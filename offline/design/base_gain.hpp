#pragma once

#include <optional>
#include <vector>

#include "offline/problem/budget.hpp"
#include "offline/problem/problem.hpp"

// Static gains from Riccati equations: the bases of tails, and the least gain that any controller can reach.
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

/// A cheap gain that meets `limit` against `information`, or nothing if no controller does.
std::optional<StaticGain> safe_base(const Problem& problem, const StaticGain& optimum, const Matrix& information,
                                    double limit, const Budget& budget);

/// The bases worth a robust program each, or none if no controller meets `limit`. The last one meets it alone.
std::vector<StaticGain> promising_bases(const Problem& problem, const StaticGain& optimum, double limit,
                                        const Budget& budget);

/// The least gain of any controller, to within parts in 1e4, and a feedback that comes as near.
struct LeastGain {
  double gain;
  Matrix K;
};
/// If it is only to be compared with a `limit`, that of a large problem may be 3% too high.
LeastGain least_gain(const Problem& problem, const StaticGain& optimum, const Matrix& information, const Budget& budget,
                     std::optional<double> limit = {});

}  // namespace dualis
