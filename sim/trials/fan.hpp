#pragma once

#include "sim/trials/trial.hpp"

namespace dualis::sim {

/// Plays the first trials of a finished study again, and its worst, for the responses of one strategy.
Fan fan_of(const TrialPlayer& player, const Study& study, std::size_t strategy, int threads);

}  // namespace dualis::sim
