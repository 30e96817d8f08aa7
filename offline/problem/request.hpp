#pragma once

#include <vector>

#include "dualis/offline/design_options.hpp"
#include "offline/problem/problem.hpp"

namespace dualis {

/// One slot for each measurement. Throws `InputError`, naming `field`, for a name that is unknown or stands twice.
std::vector<std::optional<double>> by_state(const std::vector<StateValue>& values, const Model& model,
                                            const char* field);

/// The integrators that the options ask for, in the order of the measurements.
std::vector<Integrator> integrators_of(const DesignOptions& options, const Model& model);

/// The integrators of a controller, with the given weights. Those that are missing are zero.
std::vector<Integrator> integrators_of(const rt::ControlLaw& controller, const std::vector<double>& weights);

/// Everything of a controller but its taps and its certificate: names, limits and operating point.
rt::ControlLaw blank_law(const Model& model, const DesignOptions& options);

/// The law with these PIDs for its feedback, as a gain on so many lags, and without what was derived from the old one.
rt::ControlLaw with_pids(rt::ControlLaw law, const std::vector<rt::Pid>& pids, std::size_t lags = 1);

}  // namespace dualis
