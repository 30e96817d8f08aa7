#pragma once

#include <optional>

#include "dualis/offline/pid.hpp"
#include "dualis/rt/control_law.hpp"

namespace dualis {

/// How a block's feedback differs from a rig's PID.
struct PidForm {
  double present_share = 0;        ///< Of this step's error in its integral: 0 is forward, 1/2 Tustin and 1 backward.
  std::optional<double> filter{};  ///< The derivative's, as a rig's `filter`, unless it is the user's to choose.
  bool by_ratio = false;           ///< Its filter is the derivative time over a ratio.
};

/// Throws `InputError` if the block cannot run at this period, or drive an input with these limits.
PidForm form_of(PidBlock block, std::optional<double> dt, double input_min, double input_max);

/// The gains in the block's own sense, with its filter within what the block allows.
rt::Pid within_form(rt::Pid gains, const PidForm& form);

/// The input that a machine needs for a unit of speed, and of acceleration.
struct Inverse {
  double speed = 0, acceleration = 0;
  bool integrates = false;  ///< The measurement is a position, and not that speed itself.
};

/// Rounds a block's gains as it prints them. `law` has the names, the period and the limits. Throws `InputError` for a
/// sign that the block cannot take.
TunedPid settle(PidBlock block, const rt::Pid& gains, const rt::ControlLaw& law, const std::optional<Inverse>& inverse);

/// What its user should know of the block, if anything.
std::optional<std::string> block_note(PidBlock block, double dt);

}  // namespace dualis
