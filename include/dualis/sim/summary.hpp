#pragma once

#include "dualis/live/summary.hpp"
#include "dualis/sim/run.hpp"
#include "dualis/sim/trials.hpp"

namespace dualis::sim {

/// Of a study that is complete.
Summary summarise(const Study& study);

}  // namespace dualis::sim
