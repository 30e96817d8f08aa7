#pragma once

#include "dualis/offline/model.hpp"

namespace dualis {

/// Takes a model's A, B and offset as rates, dx/dt = A x + B u + offset, and samples it at its `dt` with each input
/// held for a period. The noise stays that of one step. Throws `InputError` if it has no `dt`, has lags or a region,
/// or overflows.
Model sampled(Model continuous);

}  // namespace dualis
