#pragma once

#include <cstdint>

#include "dualis/rt/loop.hpp"

namespace dualis::bench {

/// A paced loop with a 12x4x12 controller, on a plant that takes no time.
struct IdleLoop {
  /// Each run lasts `steps` ticks.
  IdleLoop(int rate_hz, std::int64_t steps, const rt::SchedulingRequest& scheduling, double spin = 0);

  rt::Stepper stepper;
  rt::Loop loop;
};

}  // namespace dualis::bench
