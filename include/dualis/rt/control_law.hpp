#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "dualis/rt/evidence.hpp"
#include "dualis/rt/guide.hpp"
#include "dualis/rt/layout.hpp"

namespace dualis::rt {

/// A proved bound on the posterior probability that a loop is unstable.
struct RiskBound {
  double bound = 1;
  double limit = 0;  ///< The most that the user accepted.

  bool operator==(const RiskBound&) const = default;
};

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

  std::size_t taps = 0;  ///< F, the number of taps.
  /// F x design_states() x design_states(). The first tap is the identity, so a law of one tap may leave this empty.
  std::vector<double> phi_x;
  std::vector<double> phi_u;  ///< F x inputs x design_states().

  std::vector<double> setpoint;        ///< The equilibrium y* that is regulated.
  std::vector<double> setpoint_input;  ///< The input u* that holds it.
  std::vector<double> input_map;       ///< inputs x states. Equilibrium y is held by u* + input_map (y - y*).

  std::vector<double> input_min;   ///< Per input; -infinity where there is no limit.
  std::vector<double> input_max;   ///< Per input; +infinity where there is no limit.
  std::vector<double> safe_input;  ///< Commanded on a fault or a stop. Within the limits.

  double cost = 0;  ///< Expected cost per step on the model.
  /// The proved bound on the gain, below 1. Empty for a law that the small-gain test has not certified.
  std::optional<double> gain;

  /// The model's [A B], by rows, from which a law with lags fills in samples that it missed. It may be empty.
  std::vector<double> predictor{};
  /// Present if the law was certified by its risk.
  std::optional<RiskBound> risk{};
  /// With this, a reference governor leads the loop to each setpoint or target. The certified feedback is the same.
  std::optional<Guide> guide{};

  /// Where each sample lies in the design state.
  [[nodiscard]] Layout layout() const noexcept { return {states.size(), inputs.size(), lags, integrators.size()}; }
  /// Length of the design state.
  [[nodiscard]] std::size_t design_states() const noexcept { return layout().states(); }
  /// What the law carries as its certificate.
  [[nodiscard]] Evidence evidence() const noexcept {
    if (risk) return {Evidence::Kind::risk, risk->bound, risk->limit};
    return gain ? Evidence{Evidence::Kind::small_gain, *gain} : Evidence{};
  }

  bool operator==(const ControlLaw&) const = default;
};

/// Throws `InputError` unless the sizes agree, the numbers are finite and the limits are in order.
void validate(const ControlLaw& law);

/// Throws `InputError` unless the law's evidence suffices. `purpose` ends the message, as "swapped in" does.
void require_certified(const ControlLaw& law, std::string_view purpose);

/// The taps of a valid law, up to the last that is not zero. With 1, the law is a static gain on the design state.
std::size_t live_taps(const ControlLaw& law) noexcept;

}  // namespace dualis::rt
