#pragma once

#include <optional>
#include <string>
#include <vector>

#include "dualis/offline/matrix.hpp"
#include "dualis/rt/control_law.hpp"

namespace dualis {

/// A controller's linear part, in deviations from its operating point y*, u*:
///
///     s(t+1) = A s(t) + B (y(t) - y*),    u(t) - u* = C s(t) + D (y(t) - y*)
///
/// The sign is that of u = K y: nothing is negated. A static gain on the measurement has no state.
struct StateSpace {
  Matrix A;
  Matrix B;
  Matrix C;
  Matrix D;
  std::optional<double> dt;  ///< The period in seconds, where it is known.
};

/// The law within its limits, with its lags and integrators, and with no state that the measurement never reaches or
/// that never reaches the command. It asks for no certificate. Throws `InputError` if the law is not valid.
StateSpace state_space(const rt::ControlLaw& given);

/// That system as JSON, with its names, its operating point, its limits and the warnings. Throws `InputError` unless
/// the law is valid and certified.
std::string export_state_space(const rt::ControlLaw& law, const std::vector<std::string>& warnings = {});

}  // namespace dualis
