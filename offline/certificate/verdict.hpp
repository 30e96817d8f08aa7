#pragma once

#include <vector>

#include "dualis/offline/certificate.hpp"
#include "offline/problem/budget.hpp"

namespace dualis {

/// `check` for arguments that are known to be valid. It throws `Interruption` once the budget is spent.
Certificate verdict(const Model& model, const Weights& weights, const rt::ControlLaw& controller,
                    const std::vector<double>& integral_weights, const CheckOptions& options, const Budget& budget);

/// Why no controller passes on a model whose log had no dither.
std::string lack_of_dither(const Model& model);

}  // namespace dualis
