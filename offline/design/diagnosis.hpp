#pragma once

#include "dualis/offline/design.hpp"
#include "offline/design/base_gain.hpp"
#include "offline/problem/budget.hpp"
#include "offline/problem/problem.hpp"

namespace dualis {

/// Whether any controller at all meets the options' gain limit.
Diagnosis diagnose(const Model& model, const Problem& problem, const DesignOptions& options, const Budget& budget);

/// Why a design with these options found none.
Diagnosis diagnose_failure(const Model& model, const Problem& problem, const DesignOptions& options,
                           const Budget& budget);

/// The diagnosis of a search whose safest gain left the share `least_risk` of the plausible plants unstable, and would
/// meet `limit` with `data_factor` times the data.
Diagnosis too_much_risk(const Model& model, const Problem& problem, const StaticGain& safest, double least_risk,
                        double limit, double data_factor);

/// The diagnosis of a controller that failed the cross-check.
Diagnosis contradicted(std::string objection);

/// The diagnosis of a model on which the arithmetic supports no claim.
Diagnosis beyond_precision(std::string why);

}  // namespace dualis
