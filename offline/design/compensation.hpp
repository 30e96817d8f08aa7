#pragma once

#include "dualis/offline/model.hpp"
#include "dualis/rt/control_law.hpp"

namespace dualis {

/// Gives a law the model's disturbances, and a feedforward from those whose effect is known. The law must be stable on
/// the model. With `is_static` that is one gain, as a PID block takes.
void add_compensation(const Model& model, rt::ControlLaw& law, bool is_static = false);

}  // namespace dualis
