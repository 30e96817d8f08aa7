#pragma once

#include <optional>

#include "rt/guard/responses.hpp"

namespace dualis::rt {

/// The guard for a valid law that is stable on this model, within its limits and with its coverage. `frictionless` is
/// the machine without its friction, if the log showed any. Nothing if the law has too many signals, or the numbers
/// leave double precision.
std::optional<Guard> guard_for(const ControlLaw& law, const Dynamics& model,
                               const std::optional<Dynamics>& frictionless);

}  // namespace dualis::rt
