#pragma once

#include "offline/certificate/closed_loop.hpp"

namespace dualis {

/// The numerator of a response whose peak is to be bounded, and how far its computed value at any frequency is from
/// the true one.
struct Tested {
  Taps numerator;
  double error = 0;
};

/// D^-½ E M. It has no taps for an exact model, or for a region that double precision does not resolve.
Tested tested_output(const Problem& problem, const ClosedLoop& loop);

}  // namespace dualis
