#pragma once

#include <string>
#include <vector>

#include "dualis/offline/summary.hpp"
#include "dualis/sim/run.hpp"
#include "dualis/sim/trials.hpp"

namespace dualis::sim {

/// Of a run.
Summary summarise(const RunResult& result);

/// What went wrong in a run without ending it.
std::vector<std::string> run_warnings(const RunResult& result);

/// Of a study that is complete.
Summary summarise(const Study& study);

}  // namespace dualis::sim
