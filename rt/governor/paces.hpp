#pragma once

#include <cstddef>
#include <vector>

#include "dualis/rt/control_law.hpp"
#include "rt/core/linked.h"

namespace dualis::rt {

/// How far and how fast the limits let each followed state go, with moves of rising widths. A wide move starts late,
/// but may go faster, since it plans a longer way to stop. These only choose the width: the governor checks each move.
struct Paces {
  std::vector<std::size_t> widths;
  std::vector<double> reach;  ///< widths x states: the distance that one move may cover from rest.
  std::vector<double> speed;  ///< widths x states: the distance in each step that a run of moves may keep up.
};

/// For a valid law with a guide, whose moves `core` reads. It ends with the last width that is worth having.
Paces paces_of(const ControlLaw& law, const dualis_core& core);

}  // namespace dualis::rt
