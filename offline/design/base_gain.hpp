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

/// The covariance and cost of K, or nothing unless it stabilises the model.
std::optional<StaticGain> evaluate_gain(const Problem& problem, const Matrix& K);

/// The optimal feedback with no gain limit, or nothing if none stabilises the model.
std::optional<StaticGain> lqr(const Problem& problem);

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
LeastGain least_gain(const Problem& problem, const StaticGain& optimum, const Matrix& information,
                     const Budget& budget);

}  // namespace dualis
