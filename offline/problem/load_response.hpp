#pragma once

#include "dualis/offline/model.hpp"
#include "dualis/rt/control_law.hpp"

namespace dualis {

/// The measurements after a unit step of load on one input, with a column for each step.
Matrix load_response(const Model& model, const rt::ControlLaw& controller, Index input, Index steps);

/// The same until its effect has died away or has stopped changing.
Matrix settled_response(const Model& model, const rt::ControlLaw& law, Index input);

/// Whether such a response is that of an unstable loop.
bool runs_away(const Matrix& response);

/// The steps in which a stable loop leaves nine tenths of the error after a load, apart from any that stays.
Index response_steps(const Model& model, const rt::ControlLaw& law);

/// Whether the last half of one measurement's error is negligible.
bool has_died_away(const Vector& y);

}  // namespace dualis
