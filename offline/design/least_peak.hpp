#pragma once

#include <functional>

#include "offline/design/outcome.hpp"

namespace dualis {

/// For a request with a limit on the sensitivity, whose design has failed: the design at the least limit that can be
/// met, if that is within `ceiling`. Otherwise it says why there is none. `attempt` designs with other options.
Design at_least_peak(const Request& request, const DesignOptions& options, double ceiling,
                     const std::function<Design(const DesignOptions&)>& attempt);

/// What to tell the user of a design that needed more than the peak that was asked for.
std::string least_peak_note(double asked, double met);

}  // namespace dualis
