#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "dualis/rt/compensation.hpp"
#include "dualis/rt/evidence.hpp"
#include "dualis/rt/guard.hpp"
#include "dualis/rt/guide.hpp"
#include "dualis/rt/layout.hpp"
#include "dualis/rt/range.hpp"

namespace dualis::rt {

/// What a law reads and writes, and how often.
struct Signals {
  std::vector<std::string> states{};  ///< Names of the measurements.
  std::vector<std::string> inputs{};  ///< Names of the commands.
  std::optional<double> dt{};         ///< The model's period in seconds, where it is known.
  /// Empty, or for each measurement the period after which its readings wrap round, or 0. A setpoint for such a one is
  /// reached by the shorter way.
  std::vector<double> wrap{};
  /// Names of the signals that are measured and cannot be set. They follow the states in a measurement.
  std::vector<std::string> disturbances{};

  bool operator==(const Signals&) const = default;
};

/// A PID's derivative: it takes `gain` dy/dt from one input, through a first-order filter. Its one state is the
/// filtered measurement f, with dy/dt = (y - f) / (filter + dt) and f(t+1) = f + dt dy/dt. The setpoint does not enter
/// it.
struct Derivative {
  std::size_t state = 0;
  std::size_t input = 0;
  double gain = 0;    ///< In the input's units for a unit of the measurement in a second.
  double filter = 0;  ///< The time constant in seconds, which may be zero.

  bool operator==(const Derivative&) const = default;
};

/// The linear controller, which is all that a proof is about. Its taps act on the design state, in deviations from the
/// operating point:
///
///     [y(t) ... y(t-lags+1), u(t-1) ... u(t-lags+1), integrators]
///
/// where y is the measurement. Without lags or integrators it is just y(t).
struct Feedback {
  std::size_t lags = 1;  ///< Samples of y in the design state.
  /// Indices of states. Each adds an integrator q(t+1) = q(t) + dt (y(t) - setpoint), with dt = 1 if unknown.
  std::vector<std::size_t> integrators{};
  std::size_t taps = 0;  ///< F, the number of taps.
  /// F x design states x design states. The first tap is the identity, so a law of one tap may leave this empty.
  std::vector<double> phi_x{};
  std::vector<double> phi_u{};            ///< F x inputs x design states.
  std::vector<Derivative> derivatives{};  ///< Only beside a static gain.

  bool operator==(const Feedback&) const = default;
};

/// What a law takes from its model without waiting for an error.
struct Feedforward {
  std::vector<double> setpoint{};        ///< The equilibrium y* that is regulated.
  std::vector<double> setpoint_input{};  ///< The input u* that holds it.
  std::vector<double> input_map{};       ///< inputs x states. Equilibrium y is held by u* + input_map (y - y*).
  /// The model's [A B], from which a law with lags fills in samples that it missed. It may be empty.
  std::vector<double> predictor{};
  /// With this, a reference governor leads the loop to each setpoint or target. The certified feedback is the same.
  std::optional<Guide> guide{};
  std::vector<Friction> friction{};  ///< A governor feeds it forward, from the speed of its reference.
  Compensation compensation{};

  bool operator==(const Feedforward&) const = default;
};

/// What the actuators may be asked, with an entry for each input.
struct Limits {
  std::vector<double> input_min{};   ///< -infinity where there is no limit.
  std::vector<double> input_max{};   ///< +infinity where there is no limit.
  std::vector<double> safe_input{};  ///< Commanded on a fault or a stop. Within the limits.

  bool operator==(const Limits&) const = default;
};

/// What a law has for when its model no longer holds.
struct Protection {
  std::optional<Guard> guard{};     ///< A design has one, and so has a file that holds a model.
  std::optional<RoughLaw> rough{};  ///< It runs only under a guard.
  Coverage coverage{};              ///< Of the model's log. The proof says nothing of the machine outside it.

  bool operator==(const Protection&) const = default;
};

/// Everything a loop needs to run a controller, as plain data in the user's units. Matrices are stored by rows.
/// Its proof holds only what certifies it: a gain below 1, or a risk within its limit.
struct ControlLaw : Signals, Feedback, Feedforward, Limits, Proof, Protection {
  double cost = 0;  ///< Expected cost per step on the model.
  /// With this, its knots stand in for the operating point, the governor's move, the guard and any gain above.
  std::optional<Range> range{};

  /// Where each sample lies in the design state.
  [[nodiscard]] Layout layout() const noexcept { return {states.size(), inputs.size(), lags, integrators.size()}; }
  /// Length of the design state.
  [[nodiscard]] std::size_t design_states() const noexcept { return layout().states(); }
  /// What the law carries as its certificate.
  [[nodiscard]] Evidence evidence() const noexcept { return evidence_of(*this); }
  /// Takes as much of a proof as certifies it, which may be nothing.
  void carry(const Proof& proof) noexcept;

  bool operator==(const ControlLaw&) const = default;
};

/// Throws `InputError` unless the sizes agree, the numbers are finite and the limits are in order.
void validate(const ControlLaw& law);

/// A valid law as it is while its reference rests at this level of its range: a linear law with that setpoint, and no
/// range. Its governor and guard are those of the nearest knot.
ControlLaw frozen_at(const ControlLaw& law, double level);

/// Throws `InputError` unless the proof's evidence suffices. `purpose` ends the message, as "swapped in" does.
void require_certified(const Proof& proof, std::string_view purpose);

/// The taps of a valid law, up to the last that is not zero. With 1, the law is a static gain on the design state.
std::size_t live_taps(const Feedback& law) noexcept;

}  // namespace dualis::rt
