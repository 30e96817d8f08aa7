#pragma once

#include <vector>

#include "dualis/offline/performance.hpp"

namespace dualis {

/// The time constant, in steps, of a mode that makes the machine fall within the time that this loop takes to settle.
/// Nothing if it has none.
std::optional<double> falling_time(const Model& model, const rt::ControlLaw& law);

/// Sudden changes of an unstable machine's state, each as the prediction errors that it leaves, with a column for each
/// step. They are the axes of the largest ellipsoid of such kicks that `reference` takes with every signal within its
/// `room`. There are none if that loop is not stable.
std::vector<Matrix> kicks_borne_by(const Model& model, const rt::ControlLaw& reference, const Vector& room,
                                   double falling_steps);

/// The kick on that ellipsoid which takes a signal furthest under this law.
Matrix worst_kick(const Model& model, const rt::ControlLaw& law, const Vector& room, const std::vector<Matrix>& kicks);

}  // namespace dualis
