#pragma once

#include <algorithm>
#include <vector>

#include "dualis/offline/certificate.hpp"
#include "dualis/offline/design_options.hpp"
#include "offline/problem/budget.hpp"

namespace dualis {

/// `check` for arguments that are known to be valid. It throws `Interruption` once the budget is spent.
Certificate verdict(const Model& model, const Weights& weights, const rt::ControlLaw& controller,
                    const std::vector<double>& integral_weights, const CheckOptions& options, const Budget& budget);

/// What a controller that was designed with these options, and their defaults, has to pass.
inline CheckOptions proof_of(const DesignOptions& options) {
  return {.risk = options.risk,
          .trust_model = options.trust_model,
          .report_risk = false,
          .peak_sensitivity = std::max(options.peak_sensitivity, options.peak_ceiling)};
}

/// Why no controller passes on this model, whatever it is. Empty if its log supports a certificate.
std::string objection_to(const Model& model);

}  // namespace dualis
