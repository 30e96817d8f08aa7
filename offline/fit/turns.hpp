#pragma once

#include <cmath>

namespace dualis {

/// The reading of an angle or a counter, moved by whole turns to lie nearest `near`. A turn of 0 leaves it as it is.
inline double nearest_turn(double reading, double near, double turn) {
  return turn > 0 ? reading + turn * std::round((near - reading) / turn) : reading;
}

}  // namespace dualis
