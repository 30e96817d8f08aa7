#pragma once

#include "sim/scenario/course.hpp"

namespace dualis::sim {

/// Whether an event changes the plant, or has a ramp.
bool changes_plant(const Scenario& scenario);

/// The scenario's legs, from `legs_of`, on this machine and with the changes that the events make to it. A ramp takes
/// several legs.
std::vector<Leg> legs_on(const Machine& machine, const Scenario& scenario, const std::vector<Leg>& legs);

/// The linear side of the plant on a step.
const Machine& machine_at(const Machine& machine, const std::vector<Leg>& legs, std::int64_t step);
const Machine& machine_at(const Machine&&, const std::vector<Leg>&, std::int64_t) = delete;

}  // namespace dualis::sim
