#pragma once

#include <atomic>

#include "dualis/sim/scenario.hpp"

namespace dualis::sim {

/// Gathers a trial's first data, under the rough controller plus excitation. A run that diverges ends there.
/// Once `cancel` is set, it returns what it has.
Estimator gather(const Scenario& scenario, const Machine& machine, const Noise& noise,
                 const std::atomic<bool>* cancel = nullptr);
/// The same on the scenario's own machine.
inline Estimator gather(const Scenario& scenario, const Noise& noise) {
  return gather(scenario, scenario.machine, noise);
}

}  // namespace dualis::sim
