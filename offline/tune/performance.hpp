#pragma once

#include "offline/tune/aims.hpp"

namespace dualis {

/// The measurements after a unit step of load on one input, with a column for each step, until its effect has died away
/// or has stopped changing.
Matrix settled_response(const Model& model, const rt::ControlLaw& law, Index input);

/// Whether such a response is that of an unstable loop.
bool runs_away(const Matrix& response);

/// The steps in which a stable loop leaves nine tenths of the error after a load, apart from any that stays.
Index response_steps(const Model& model, const rt::ControlLaw& law);

/// Completes a loop's figures by simulating loads. The error is the integrated one of the measurements that have an
/// integrator, or with none the largest deviation of all.
Figures with_loads(Figures figures, const Model& model, const rt::ControlLaw& law, const Aims& aims);

}  // namespace dualis
