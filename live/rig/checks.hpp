#pragma once

#include "dualis/live/rig.hpp"

namespace dualis::live {

/// `validate`, for a rig whose link is open already.
void validate_apart_from_address(const Rig& rig);

/// Throws `InputError` unless it is valid for the rig's signals and period.
void validate_pid(const Pid& pid, const Rig& rig);

/// Throws `InputError` if holding this state there would end the run.
void require_in_envelope(const Rig& rig, std::size_t state, double setpoint);

/// The most lags that a model of this rig can have.
std::size_t longest_lags(const Rig& rig);

/// Room for the samples that pile up during a long design.
std::size_t queue_capacity(const Rig& rig);

}  // namespace dualis::live
