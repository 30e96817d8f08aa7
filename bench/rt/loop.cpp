// loop/dualis/RATE   one second of a paced loop. The counters hold its latencies in nanoseconds.
#include <benchmark/benchmark.h>

#include "bench/rt/idle_loop.hpp"

namespace dualis::bench {
namespace {

void loop_dualis(benchmark::State& state) {
  const rt::SchedulingRequest scheduling{.priority = 80};
  state.SetLabel(rt::RealTimeScope(scheduling).report().fifo ? "SCHED_FIFO" : "SCHED_OTHER");
  IdleLoop idle(static_cast<int>(state.range(0)), state.range(0), scheduling);
  for ([[maybe_unused]] auto _ : state) idle.loop.run();

  const rt::LoopStatistics statistics = idle.loop.statistics();
  state.counters["missed"] = static_cast<double>(statistics.missed);
  for (const auto& [name, latency] :
       {std::pair{"wake", statistics.wake}, {"act", statistics.act}, {"step", statistics.step}}) {
    state.counters[std::string(name) + "_p50"] = static_cast<double>(latency.p50);
    state.counters[std::string(name) + "_p99"] = static_cast<double>(latency.p99);
  }
}

BENCHMARK(loop_dualis)->Name("loop/dualis")->Arg(1000)->Arg(10'000)->Iterations(1)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace dualis::bench
