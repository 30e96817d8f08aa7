#pragma once

#include "dualis/offline/tune.hpp"
#include "offline/problem/budget.hpp"

namespace dualis {

/// `tune` for a valid request with a range. Throws `InputError` and `Interruption`.
Tuning tune_over_range(const Model& model, const TuneOptions& options, const Budget& budget);

}  // namespace dualis
