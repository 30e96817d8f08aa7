#pragma once

#include <optional>

#include "offline/fit/order_choice.hpp"

namespace dualis {

/// For a few steps or ramps of one input, and one measurement that a process model describes: a structure whose lags
/// span that model's dead time, under a prior that is centred on it. Nothing for any other samples.
std::optional<Structure> process_structure(const Excerpts& excerpts);

/// Whether the one input has enough steps for a model without that prior.
bool has_several_steps(const Excerpts& excerpts);

}  // namespace dualis
