#pragma once

#include "dualis/offline/performance.hpp"

namespace dualis {

/// The room from a controller's setpoint to the nearer end of each measurement's envelope, and of each input's limits.
/// Without an envelope, a measurement has many times its typical size.
Vector room_of(const Model& model, const rt::ControlLaw& controller, const std::optional<rt::Envelope>& envelope);

/// The largest share of a kick, up to 1, that the loop recovers from in both directions. The kick is the prediction
/// errors that it leaves, with a column for each step.
double recovered_share(const Model& model, const rt::ControlLaw& controller,
                       const std::optional<rt::Envelope>& envelope, const Matrix& kick);

}  // namespace dualis
