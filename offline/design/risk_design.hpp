#pragma once

#include "offline/design/outcome.hpp"

namespace dualis {

/// Whether the options ask for a risk that draws can prove, and leave the gain free to pass 1.
bool searches_by_risk(const DesignOptions& options);

/// Searches for a cheap controller that meets `options.risk`, and fills in the result's status and either its
/// controller or its diagnosis.
void design_for_risk(const Request& request, const DesignOptions& options, Design& result);

}  // namespace dualis
