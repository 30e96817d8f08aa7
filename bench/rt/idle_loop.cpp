#include "bench/rt/idle_loop.hpp"

#include <algorithm>

#include "bench/rt/workload.hpp"

namespace dualis::bench {
namespace {

constexpr Size size{12, 4, 12};

rt::PlantIo instant_plant() {
  return {.read = [measurements = Measurements(size.nx)](
                      std::span<double> y) mutable { std::ranges::copy(measurements.next(), y.begin()); },
          .write = [](std::span<const double>) {}};
}

}  // namespace

IdleLoop::IdleLoop(int rate_hz, std::int64_t steps, const rt::SchedulingRequest& scheduling, double spin)
    : stepper(dense_law(size)),
      loop(stepper, instant_plant(),
           {.period = rt::Seconds(1.0 / rate_hz),
            .steps = steps,
            .scheduling = scheduling,
            .stop_on_signals = false,
            .on_start = [](const rt::SchedulingReport&) {},
            .spin = spin}) {}

}  // namespace dualis::bench
