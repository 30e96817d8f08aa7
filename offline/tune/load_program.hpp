#pragma once

#include "offline/problem/budget.hpp"
#include "offline/tune/loop_limits.hpp"
#include "offline/tune/upset_responses.hpp"

namespace dualis {

struct LoadSolution {
  Vector xi;
  Figures figures;
};

/// The unknowns with the least integrated absolute error within the limits. Where none meet them all, the merit says
/// which give way. It is never worse than the base, whose unknowns are zero. Throws `Interruption`.
LoadSolution least_load_error(const UpsetResponses& responses, LoopLimits& limits, const Budget& budget);

}  // namespace dualis
