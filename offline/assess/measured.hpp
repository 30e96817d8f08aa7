#pragma once

#include "dualis/offline/assessment.hpp"

namespace dualis::trust {

/// `assess` for a source with measured disturbances.
Assessment assess_with_disturbances(SampleSource& source, const FitOptions& options);

}  // namespace dualis::trust
