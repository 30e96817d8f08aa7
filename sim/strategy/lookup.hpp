#pragma once

#include "dualis/sim/strategy.hpp"

namespace dualis::sim {

/// The strategy of that name among `own`, or else among the built-in ones. Throws `InputError`, listing all.
Strategy find_strategy(const std::string& name, const std::vector<Strategy>& own);

}  // namespace dualis::sim
