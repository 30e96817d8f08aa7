#pragma once

#include "offline/problem/budget.hpp"
#include "offline/tune/loop_limits.hpp"

namespace dualis {

/// Whether a model has so few inputs and measurements that a program can give each pair of them some taps.
bool has_room_for_taps(const Model& model);

/// For any law that `least_error_over` gives. Throws `Interruption`.
PlantSpectrum spectrum_for(const Model& model, const Budget& budget);

/// Whether a draft meets its limits, and answers a load within a time that taps can reshape.
bool is_good_base(const Draft& base, const Model& model);

/// The base with the taps on its prediction errors that leave the least load error within the aims. The base must be
/// stable, and have an integrator. Throws `Interruption`.
Draft least_error_over(Draft base, const Model& model, const PlantSpectrum& plant, const Aims& aims,
                       const Budget& budget);

}  // namespace dualis
