#pragma once

#include "offline/problem/load_response.hpp"
#include "offline/tune/aims.hpp"

namespace dualis {

/// Completes a loop's figures by simulating loads. The error is the integrated one of the measurements that have an
/// integrator, or with none the largest deviation of all.
Figures with_loads(Figures figures, const Model& model, const rt::ControlLaw& law, const Aims& aims);

}  // namespace dualis
