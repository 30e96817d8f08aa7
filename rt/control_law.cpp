#include "dualis/rt/control_law.hpp"

#include "dualis/rt/error.hpp"

namespace dualis::rt {

void validate(const ControlLaw& law) {
  const std::size_t nx = law.design_states();
  if (law.phi_x.size() != law.taps * nx * nx || law.phi_u.size() != law.taps * law.inputs.size() * nx) {
    throw InputError("the taps do not match the numbers of states and inputs");
  }
}

}  // namespace dualis::rt
