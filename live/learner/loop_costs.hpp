#pragma once

#include "dualis/offline/model.hpp"
#include "dualis/offline/weights.hpp"
#include "dualis/rt/control_law.hpp"
#include "dualis/rt/dither.hpp"

// What a law's linear loop with a model is like, by simulation. Steps are the model's.
namespace dualis {

/// Until the loop's answer to a knock on any input stays within 2% of its peak. A loop that overflows gets the least.
Index settling_of(const Model& model, const rt::ControlLaw& law);

/// The cost of a step under the model's noise, from responses of this length.
double noise_cost(const Model& model, const Weights& weights, const rt::ControlLaw& law, Index steps);

/// What a dither adds to that.
double dither_cost(const Model& model, const Weights& weights, const rt::ControlLaw& law, const rt::Dither& dither);

/// The cost of the steady error that the model's offset leaves.
double steady_cost(const Model& model, const Weights& weights, const rt::ControlLaw& law);

}  // namespace dualis
