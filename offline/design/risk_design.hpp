#pragma once

#include "offline/design/outcome.hpp"

namespace dualis {

/// Searches for a cheap controller that meets `options.risk`, and fills in the result's status and either its
/// controller or its diagnosis.
void design_for_risk(const Request& request, const DesignOptions& options, Design& result);

}  // namespace dualis
