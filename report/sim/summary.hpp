#pragma once

#include "dualis/sim/run.hpp"
#include "dualis/sim/trials.hpp"
#include "report/live/summary.hpp"

namespace dualis::sim {

/// Of a study that is complete.
Summary summarise(const Study& study);

}  // namespace dualis::sim
