#pragma once

#include <vector>

#include "dualis/rt/control_law.hpp"

namespace dualis::rt {

/// The steady input that one unit of each integrator holds while the measurement is at the setpoint: inputs x
/// integrators, by rows. It lets a load move from the integrators to a constant input without a jump.
///
/// Where the taps have a pole of their own at z = 1 there is no such input, and the first tap's gain stands in.
std::vector<double> load_gain(const ControlLaw& law);

}  // namespace dualis::rt
