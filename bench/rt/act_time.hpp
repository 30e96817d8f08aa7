#pragma once

#include <benchmark/benchmark.h>

#include <algorithm>
#include <chrono>

#include "bench/rt/workload.hpp"
#include "dualis/rt/controller.hpp"

namespace dualis::bench {

/// Each `act` follows a `prepare`, as in a loop, so it finds the caches as `prepare` leaves them. Its time therefore
/// includes one reading of the clock; the counter `clock_ns` is that time with nothing between the readings.
inline void time_acts(benchmark::State& state, rt::Controller& controller, double scale = 1) {
  using Clock = std::chrono::steady_clock;
  Measurements measurements(controller.law().states.size(), scale);
  std::vector<double> u(controller.law().inputs.size());
  std::chrono::duration<double, std::nano> clock_time{};
  for ([[maybe_unused]] auto _ : state) {
    const auto x = measurements.next();
    Clock::now();  // Waits for `prepare` to retire.
    const auto before = Clock::now();
    const auto start = Clock::now();
    controller.act(x, u);
    const auto end = Clock::now();
    controller.prepare();
    // An interruption is thousands of times as long as what is timed, and would decide the mean.
    const Clock::duration cap = std::chrono::microseconds(1);
    state.SetIterationTime(std::chrono::duration<double>(std::min(end - start, cap)).count());
    clock_time += std::min(start - before, cap);
  }
  state.counters["clock_ns"] = {clock_time.count(), benchmark::Counter::kAvgIterations};
}

/// The settings for `time_acts`. The count is fixed: the library would go on until the timed part alone filled its
/// minimum time, and the untimed `prepare` can take a hundred times as long.
inline void time_single_calls(benchmark::internal::Benchmark* registered) {
  registered->UseManualTime()->Iterations(200'000);
}

}  // namespace dualis::bench
