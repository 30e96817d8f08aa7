#pragma once

#include <string>
#include <vector>

#include "dualis/offline/design_options.hpp"
#include "dualis/rt/control_law.hpp"

namespace dualis {

/// Whether these options ask for a reference governor.
inline bool governs(const DesignOptions& options) {
  return options.govern || !options.state_min.empty() || !options.state_max.empty() || !options.input_rate.empty() ||
         !options.followed.empty();
}

/// The guide of a governor for a law that is stable on the model, with the options' limits on states and rates.
/// Throws `InputError` if the inputs can hold no state, or none of `followed`.
rt::Guide guide_for(const Model& model, const rt::ControlLaw& law, const DesignOptions& options);

/// Gives the law that guide, and any knots of its range their own moves.
void add_governor(const Model& model, rt::ControlLaw& law, const DesignOptions& options);

/// Makes the options ask for the law's governor, if it has one. Limits and followed states of their own stand.
void keep_governor(const rt::ControlLaw& law, DesignOptions& options);

/// The reserve for noise of each state and input that has a limit. Empty with no governor.
std::vector<StateValue> reserves_of(const rt::ControlLaw& law);

/// What a user should know of a law's governor, such as a limit that the noise alone comes near.
std::vector<std::string> guide_warnings(const rt::ControlLaw& law);

}  // namespace dualis
