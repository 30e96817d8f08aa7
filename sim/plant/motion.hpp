#pragma once

#include "dualis/sim/plant.hpp"

namespace dualis::sim {

/// How to read, from a machine's state, the speed that friction on one input opposes.
struct Motion {
  std::size_t state = 0;
  bool is_position = false;  ///< The speed is that state's change over a step, and not the state itself.
  /// What one unit of the input adds to that speed in a step. Where that is unknown it is tiny, and positive.
  double effect = 1e-300;
};

/// The motion of the state that an input drives: its rate if the machine has that as a state too, its change if it
/// stays wherever it is put, and else the state itself. Throws `InputError` if there is no such state.
Motion motion_of(const Machine& machine, std::size_t input);

}  // namespace dualis::sim
