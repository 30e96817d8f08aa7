#pragma once

#include "dualis/offline/design.hpp"
#include "offline/problem/budget.hpp"
#include "offline/problem/problem.hpp"

namespace dualis {

/// Whether any controller at all meets the options' gain limit.
Diagnosis diagnose(const Model& model, const Problem& problem, const DesignOptions& options, const Budget& budget);

/// Why a design with these options found none.
Diagnosis diagnose_failure(const Model& model, const Problem& problem, const DesignOptions& options,
                           const Budget& budget);

}  // namespace dualis
