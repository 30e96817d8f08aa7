#pragma once

#include <optional>
#include <vector>

#include "dualis/offline/model.hpp"
#include "offline/fit/excerpts.hpp"

namespace dualis {

/// The frequency, in radians per step, of a slow pole of a fitted model that no input reaches, and that is none of
/// those `known`. Such a pole is a disturbance's: 0 for a step or a drift of load, and else a cycle or a tone.
std::optional<double> disturbance_in(const Model& model, const std::vector<double>& known);

/// The samples, with each run broken where the model's errors show a step of load, and without the rows that the step
/// falls within the lags of.
Excerpts broken_at_steps(const Model& model, const Excerpts& excerpts);

/// The samples with that frequency filtered out of every signal alike, which leaves the response to the inputs as it
/// was.
Excerpts without(double frequency, const Excerpts& excerpts);

}  // namespace dualis
