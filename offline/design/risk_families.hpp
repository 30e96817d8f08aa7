#pragma once

#include <optional>

#include "offline/design/risk_meter.hpp"

// The two families of controllers in which a cheap one is sought that meets a risk.
namespace dualis {

/// The cheapest that passes, of the static gains that are optimal for the weight W + μ G⁻¹.
std::optional<StaticGain> cautious_gain(const Request& request, const DesignOptions& options, const StaticGain& optimum,
                                        RiskMeter& meter);

/// The cheapest that passes and costs less than `to_beat`, of the robust programs' solutions at any gain limit. The
/// search starts from the limit `first`.
std::optional<Found> limited_program(const Planner& planner, double first, double to_beat, RiskMeter& meter);

}  // namespace dualis
