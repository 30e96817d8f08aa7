#pragma once

#include "dualis/offline/guide.hpp"
#include "offline/problem/budget.hpp"

namespace dualis {

/// The same within a budget. Throws `Interruption` too.
void add_governor(const Model& model, rt::ControlLaw& law, const DesignOptions& options, const Budget& budget);

/// Throws `InputError` unless the options' limits on states and rates fit the model, and leave room.
void validate_governor(const DesignOptions& options, const Model& model);

}  // namespace dualis
