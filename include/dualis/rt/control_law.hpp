#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

namespace dualis::rt {

/// Everything a loop needs to run a controller, as plain data in the user's units. Matrices are stored by rows.
///
/// The taps act on the design state, in deviations from the operating point:
///
///     [y(t) ... y(t-lags+1), u(t-1) ... u(t-lags+1), integrators]
///
/// where y is the measurement. Without lags or integrators it is just y(t).
struct ControlLaw {
  std::vector<std::string> states;  ///< Names of the measurements.
  std::vector<std::string> inputs;  ///< Names of the commands.
  std::optional<double> dt;         ///< The model's period in seconds, where it is known.
  std::size_t lags = 1;             ///< Samples of y in the design state.
  /// Indices into `states`. Each adds an integrator q(t+1) = q(t) + dt (y(t) - setpoint), with dt = 1 if unknown.
  std::vector<std::size_t> integrators;

  std::size_t taps = 0;       ///< F, the number of taps.
  std::vector<double> phi_x;  ///< F x design_states() x design_states(). The first tap is the identity.
  std::vector<double> phi_u;  ///< F x inputs x design_states().

  std::vector<double> setpoint;        ///< The equilibrium y* that is regulated.
  std::vector<double> setpoint_input;  ///< The input u* that holds it.
  std::vector<double> input_map;       ///< inputs x states. Equilibrium y is held by u* + input_map (y - y*).

  std::vector<double> input_min;   ///< Per input; -infinity where there is no limit.
  std::vector<double> input_max;   ///< Per input; +infinity where there is no limit.
  std::vector<double> safe_input;  ///< Commanded on a fault or a stop. Within the limits.

  double cost = 0;  ///< Expected cost per step on the model.
  /// The certificate's bound on the gain, below 1. Empty for a law that nothing has certified.
  std::optional<double> gain;

  /// Length of the design state.
  [[nodiscard]] std::size_t design_states() const noexcept {
    return lags * states.size() + (lags - 1) * inputs.size() + integrators.size();
  }

  bool operator==(const ControlLaw&) const = default;
};

/// Throws `InputError` unless the sizes agree, the numbers are finite and the limits are in order.
void validate(const ControlLaw& law);

}  // namespace dualis::rt
