#pragma once

#include "dualis/sim/scenario.hpp"

namespace dualis::sim {

/// Gathers a trial's first data, under the rough controller plus excitation. A run that diverges ends there.
Estimator gather(const Scenario& scenario, const Noise& noise);

}  // namespace dualis::sim
