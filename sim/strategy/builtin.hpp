#pragma once

#include "dualis/sim/scenario.hpp"
#include "sim/strategy/openings.hpp"

namespace dualis::sim {

/// The strategy of that name among `own`, or else among the built-in ones. Throws `InputError`, listing all.
Strategy find_strategy(const std::string& name, const std::vector<Strategy>& own);

/// Starts a strategy on the machine of a trial, which must outlive the player. Only a built-in one sees that machine or
/// shares the trial's openings.
Player player_on(const Machine& machine, const Strategy& strategy, const Scenario& scenario, const Noise& noise,
                 const Openings& openings = {});

}  // namespace dualis::sim
