#pragma once

#include "dualis/offline/performance.hpp"

namespace dualis {

/// `performance` without its margins and its proofs, which is quick enough for a search.
Performance estimated_performance(const Model& model, const rt::ControlLaw& controller);

}  // namespace dualis
