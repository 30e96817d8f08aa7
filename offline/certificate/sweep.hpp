#pragma once

#include "dualis/offline/certificate.hpp"
#include "offline/problem/budget.hpp"
#include "offline/problem/problem.hpp"

namespace dualis {

/// Proves stability and bounds the gain of the loop that `taps` close, to within parts in 1e4. Shares no logic with
/// the solvers. Any thread may call it.
Certificate certify(const Problem& problem, const Taps& taps, const Budget& budget = {});

}  // namespace dualis
