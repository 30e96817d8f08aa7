#pragma once

#include <optional>
#include <vector>

#include "offline/design/static_gain.hpp"

// Searches over Riccati equations: for the bases of tails, and for the least gain that any controller can reach.
namespace dualis {

/// A cheap gain that meets `limit` against `information`, or nothing if no controller does.
std::optional<StaticGain> safe_base(const Problem& problem, const StaticGain& optimum, const Matrix& information,
                                    double limit, const Budget& budget);

/// The bases worth a robust program of so many taps each, or none if no controller meets `limit`. The last one meets it
/// alone. With no taps, they are the best to be had alone.
std::vector<StaticGain> promising_bases(const Problem& problem, const StaticGain& optimum, double limit, Index taps,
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
