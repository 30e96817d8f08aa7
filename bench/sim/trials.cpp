// trials/{native,csdp}/paper/THREADS   the paper's study, in trials per second of wall time
#include "dualis/sim/trials.hpp"

#include <benchmark/benchmark.h>

namespace dualis::bench {
namespace {

void time_trials(benchmark::State& state, Solver solver, int threads) {
  sim::Scenario scenario = sim::read_scenario(DUALIS_SOURCE_DIR "/examples/studies/paper.toml");
  scenario.design.solver = solver;
  const sim::TrialOptions options{.trials = solver == Solver::csdp ? 8 : 1000, .threads = threads};
  sim::run_trials(scenario, {.trials = 2, .threads = threads});
  for ([[maybe_unused]] auto _ : state) benchmark::DoNotOptimize(sim::run_trials(scenario, options));
  state.SetItemsProcessed(state.iterations() * options.trials);
}

[[maybe_unused]] const bool registered = [] {
  for (const auto& [solver, threads] : {std::pair{Solver::native, 1}, {Solver::native, 2}, {Solver::csdp, 1}}) {
    const std::string title = std::string("trials/") + name(solver) + "/paper/" + std::to_string(threads);
    benchmark::RegisterBenchmark(title.c_str(), time_trials, solver, threads)
        ->UseRealTime()
        ->Unit(benchmark::kMillisecond);
  }
  return true;
}();

}  // namespace
}  // namespace dualis::bench
