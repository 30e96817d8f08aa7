#pragma once

#include <vector>

#include "dualis/offline/design_options.hpp"
#include "dualis/offline/model.hpp"
#include "dualis/offline/weights.hpp"
#include "dualis/rt/control_law.hpp"

namespace dualis {

/// Gives `options` the running law's limits, safe input and integrators, where they name none. The weights must fit it.
void inherit(const rt::ControlLaw& running, const Weights& weights, DesignOptions& options);

/// The running law's setpoint, if `options` name none and the law regulates anything. Otherwise it is empty.
std::vector<double> inherited_setpoint(const rt::ControlLaw& running, const DesignOptions& options);

/// The states to name so that a design for `model` holds `setpoint`: all if it can, or else those that come nearest.
/// `options` must have limits.
std::vector<StateValue> states_to_hold(const std::vector<double>& setpoint, const Model& model,
                                       const DesignOptions& options);

}  // namespace dualis
