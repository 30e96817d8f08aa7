#pragma once

#include <atomic>

#include "dualis/sim/scenario.hpp"

namespace dualis::sim {

/// Gathers a trial's first data, under the rough controller plus excitation. A run that diverges ends there.
/// Once `cancel` is set, it returns what it has.
Estimator gather(const Scenario& scenario, const Noise& noise, const std::atomic<bool>* cancel = nullptr);

}  // namespace dualis::sim
