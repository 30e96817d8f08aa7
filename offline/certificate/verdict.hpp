#pragma once

#include <vector>

#include "dualis/offline/certificate.hpp"
#include "dualis/offline/design_options.hpp"
#include "offline/problem/budget.hpp"

namespace dualis {

/// `check` for arguments that are known to be valid. It throws `Interruption` once the budget is spent.
Certificate verdict(const Model& model, const Weights& weights, const rt::ControlLaw& controller,
                    const std::vector<double>& integral_weights, const CheckOptions& options, const Budget& budget);

/// What a controller that was designed with these options has to pass.
inline CheckOptions proof_of(const DesignOptions& options) {
  return {.risk = options.risk,
          .trust_model = options.trust_model,
          .report_risk = false,
          .peak_sensitivity = options.peak_sensitivity};
}

/// Why no controller passes on a model whose log had no dither.
std::string lack_of_dither(const Model& model);

}  // namespace dualis
