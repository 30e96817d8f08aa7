// trials/{native,csdp}/paper/THREADS   the paper's study, in trials per second of wall time
// trials/csdp/paper-apart/1            the same with each strategy in a study of its own, so that they share no design
#include "dualis/sim/trials.hpp"

#include <benchmark/benchmark.h>

namespace dualis::bench {
namespace {

void time_trials(benchmark::State& state, Solver solver, int threads, bool apart) {
  sim::Scenario scenario = sim::read_scenario(DUALIS_SOURCE_DIR "/examples/studies/paper.toml");
  scenario.design.solver = solver;
  std::vector studies(apart ? scenario.strategies.size() : 1, scenario);
  for (std::size_t i = 0; apart && i < studies.size(); ++i) studies[i].strategies = {scenario.strategies[i]};

  const sim::TrialOptions options{.trials = solver == Solver::csdp ? 8 : 1000, .threads = threads};
  sim::run_trials(scenario, {.trials = 2, .threads = threads});
  for ([[maybe_unused]] auto _ : state) {
    for (const sim::Scenario& study : studies) benchmark::DoNotOptimize(sim::run_trials(study, options));
  }
  state.SetItemsProcessed(state.iterations() * options.trials);
}

void add(Solver solver, int threads, bool apart = false) {
  const std::string title =
      std::string("trials/") + name(solver) + (apart ? "/paper-apart/" : "/paper/") + std::to_string(threads);
  benchmark::RegisterBenchmark(title.c_str(), time_trials, solver, threads, apart)
      ->UseRealTime()
      ->Unit(benchmark::kMillisecond);
}

[[maybe_unused]] const bool registered = [] {
  add(Solver::native, 1);
  add(Solver::native, 2);
  add(Solver::csdp, 1);
  add(Solver::csdp, 1, true);
  return true;
}();

}  // namespace
}  // namespace dualis::bench
