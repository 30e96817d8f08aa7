#pragma once

#include <vector>

#include "dualis/offline/certificate.hpp"
#include "offline/certificate/closed_loop.hpp"
#include "offline/problem/budget.hpp"
#include "offline/problem/problem.hpp"

namespace dualis {

/// How smooth the tested response, D^-½ E Φ(ω) Σ^½, is over one interval of frequencies. The norms are Frobenius's.
struct Smoothness {
  double end;        ///< Of the interval, which starts where the one before ends.
  double curvature;  ///< A bound on the second derivative.
  double rounding;   ///< A bound on the error of a computed value.
};

/// What a sweep leaves for bounding the risk.
struct Swept {
  Taps tested;  ///< The numerator of the tested response.
  std::vector<Smoothness> intervals;
};

/// Proves stability and bounds the gain of the loop that `taps` close, to within parts in 1e4. Shares no logic with
/// the solvers. Any thread may call it.
Certificate certify(const Problem& problem, const Taps& taps, const Budget& budget = {});

/// The same for a loop that is already closed, which it may move to other unknowns. Fills in `swept`, if that is given
/// and the model has a region.
Certificate certify(const Problem& problem, ClosedLoop& loop, const Budget& budget, Swept* swept);

}  // namespace dualis
