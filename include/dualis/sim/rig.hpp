#pragma once

#include <cstdint>
#include <filesystem>

#include "dualis/live/rig.hpp"
#include "dualis/sim/scenario.hpp"

namespace dualis::sim {

/// The scenario's machine as a rig, for `live::commission` and `live::drive`. Its link is the plant of that trial
/// of `seed`, in lock step, and its rough controller is the one that gathers the scenario's data. The events, the
/// reference and the schedule describe a run, and are left out. Throws `InputError` unless the plant has a period and
/// its inputs have limits.
live::Rig rig_of(const Scenario& scenario, std::uint64_t seed = 0, std::uint64_t trial = 0);

/// The rig of a file, or that of a scenario's. A key that a scenario leaves out then has a rig's default, whatever the
/// file's version. Throws `InputError` with the line.
live::Rig read_rig_or_scenario(const std::filesystem::path& path, std::uint64_t seed = 0);

}  // namespace dualis::sim
