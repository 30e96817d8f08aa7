#pragma once

#include <functional>
#include <vector>

#include "dualis/offline/certificate.hpp"
#include "offline/certificate/closed_loop.hpp"
#include "offline/certificate/outputs.hpp"
#include "offline/problem/budget.hpp"
#include "offline/problem/problem.hpp"

namespace dualis {

/// How smooth the tested response, D^-½ E Φ(ω) Σ^½, is over one interval of frequencies. The norms are Frobenius's.
struct Smoothness {
  double end = 0;        ///< Of the interval, which starts where the one before ends.
  double curvature = 0;  ///< A bound on the second derivative.
  double rounding = 0;   ///< A bound on the error of a computed value.
};

/// What a sweep leaves for bounding the risk.
struct Swept {
  Taps tested;  ///< The numerator of the tested response.
  std::vector<Smoothness> intervals;
};

/// What to measure of a loop, in whichever unknowns it is given.
using OutputsOf = std::function<Outputs(const ClosedLoop&)>;

/// How long a walk may go on. A search gives up on a loop that would take it more than some milliseconds.
enum class Patience { proof, search };

/// Proves a loop's stability, and gives the bound on its tested output as the gain. It may move the loop to other
/// unknowns. Fills in `swept`, if that is given. Otherwise a large static loop needs no walk.
Certificate sweep(ClosedLoop& loop, const OutputsOf& outputs_of, const Budget& budget, Swept* swept = nullptr,
                  Patience patience = Patience::proof);

/// Proves stability and bounds the gain of the loop that `taps` close, to within parts in 1e4. Shares no logic with
/// the solvers. Any thread may call it.
Certificate certify(const Problem& problem, const Taps& taps, const Budget& budget = {});

/// The same for a loop that is already closed, as `sweep` takes it.
Certificate certify(const Problem& problem, ClosedLoop& loop, const Budget& budget, Swept* swept);

}  // namespace dualis
