#pragma once

#include <functional>

#include "offline/design/outcome.hpp"

namespace dualis {

/// For a request with a limit on the sensitivity that gave no controller: the failure that it has even without that
/// limit, or else the least limit that can be met. `attempt` designs with other options.
Design diagnose_peak(const Request& request, const DesignOptions& options,
                     const std::function<Design(const DesignOptions&)>& attempt);

}  // namespace dualis
