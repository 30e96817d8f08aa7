#pragma once

#include <optional>
#include <string>

#include "dualis/offline/model.hpp"
#include "dualis/rt/control_law.hpp"

namespace dualis {

/// Gives a law the guard and the coverage of a model on which it is stable. `design` calls it, and so does whatever
/// reads a controller's file. Call it again after changing the limits.
void add_guard(const Model& model, rt::ControlLaw& law);

/// The range that the law's log covered, such as `angle -0.3 to 0.31, volts -8 to 8`. Empty where that is not known.
std::string coverage_text(const rt::ControlLaw& law);

}  // namespace dualis
