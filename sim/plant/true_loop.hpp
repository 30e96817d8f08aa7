#pragma once

#include <cstdint>
#include <optional>

#include "dualis/offline/state_space.hpp"
#include "dualis/offline/weights.hpp"
#include "dualis/rt/control_law.hpp"
#include "dualis/sim/plant.hpp"

namespace dualis::sim {

/// The machine's periods in one of the law's, if that is a whole number above 1, or else 1.
std::int64_t decimation_of(const rt::ControlLaw& law, const Machine& machine);

/// The expected cost of a period on the machine's linear model, as its sensors measure it: infinite if the loop is
/// unstable, and nothing if the machine has no such model.
std::optional<double> true_cost(const Machine& machine, const Weights& weights, const rt::ControlLaw& law);

/// Whether the loop is stable on the machine's linear model, or on its parts if some states are not measured. Nothing
/// if it has neither. The controller acts on every `periods`-th step.
std::optional<bool> is_stable(const Machine& machine, const StateSpace& controller, std::int64_t periods);

/// The same for a law, by whichever test is the quickest. The weights may be any that fit.
std::optional<bool> stabilises(const rt::ControlLaw& law, const Machine& machine, const Weights& weights);

}  // namespace dualis::sim
