#pragma once

#include <array>
#include <cstdint>

#include "dualis/sim/trials.hpp"

namespace dualis::sim {

/// What tells a study's results from those of any other: as it is written now, and as version 0.1 wrote it.
std::array<std::uint64_t, 2> fingerprints_of(const Scenario& scenario, const TrialOptions& options);

}  // namespace dualis::sim
