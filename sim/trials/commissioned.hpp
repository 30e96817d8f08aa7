#pragma once

#include "dualis/live/commission.hpp"
#include "dualis/sim/scenario.hpp"

namespace dualis::sim {

/// What `dualis tune` does to the machine of one trial. Its log is thrown away. Throws `InputError` if the scenario
/// cannot stand for a rig.
live::Commissioning commission_trial(const Scenario& scenario, const Noise& noise, const std::atomic<bool>* cancel);

}  // namespace dualis::sim
