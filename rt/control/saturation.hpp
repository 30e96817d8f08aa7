#pragma once

#include <algorithm>
#include <cstddef>
#include <span>

#include "dualis/rt/control_law.hpp"

namespace dualis::rt {

/// Cuts a finite command to the law's limits, and writes what was cut from each input.
inline void saturate(const ControlLaw& law, std::span<double> command, std::span<double> excess) noexcept {
  for (std::size_t i = 0; i < command.size(); ++i) {
    const double within = std::clamp(command[i], law.input_min[i], law.input_max[i]);
    excess[i] = command[i] - within;
    command[i] = within;
  }
}

/// Whether a change of an input would drive it further into the limit that cut `excess` from it.
inline bool winds_up(double change, double excess) noexcept { return change * excess > 0; }

}  // namespace dualis::rt
