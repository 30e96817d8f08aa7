#pragma once

#include "dualis/offline/design.hpp"
#include "offline/problem/budget.hpp"
#include "offline/problem/problem.hpp"

namespace dualis {

/// Whether the options leave the design free to be any static gain, and their risk can be proved by draws.
bool searches_by_risk(const DesignOptions& options);

/// Searches for a cheap static gain that meets `options.risk`, and fills in the result's status and either its
/// controller or its diagnosis. `blank` is the law without its taps.
void design_for_risk(const Model& model, const Weights& weights, const Problem& problem, const DesignOptions& options,
                     const rt::ControlLaw& blank, const Budget& budget, Design& result);

}  // namespace dualis
