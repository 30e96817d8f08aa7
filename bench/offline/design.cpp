// design/{native,csdp}/paper       the robust program, cold, with its certificate
// design/native/paper-tail         the same with the tail, as in replanning
// design/native/paper-risk         the same for a risk of 0.05
// design/native/12x4x12            a random plant of that size, with the gain limit binding
// design/native/quadrotor-100hz    by the small-gain test, with the tail
// grid/{native,csdp}/paper/THREADS the dual program on a 16-point grid
//
// All are in wall time, since CSDP works in another process.
#include <benchmark/benchmark.h>

#include <limits>

#include "bench/offline/problems.hpp"

namespace dualis::bench {
namespace {

using Make = std::function<std::optional<Task>()>;

void time_design(benchmark::State& state, const Make& make) {
  const std::optional<Task> task = make();
  if (!task) return state.SkipWithError("the reference data is absent");
  // The first design starts CSDP's workers and TBB's threads. No design passes a warm start to the next.
  Design result = design(task->model, task->weights, task->options);
  for ([[maybe_unused]] auto _ : state) result = design(task->model, task->weights, task->options);
  if (result.status != Status::certified) return state.SkipWithError(result.message.c_str());
  state.counters["cost"] = result.controller.cost;
  state.counters["gain"] = result.certificate.gain;
}

void add(const std::string& name, const Make& make) {
  benchmark::RegisterBenchmark(name.c_str(), time_design, make)->UseRealTime()->Unit(benchmark::kMicrosecond);
}

[[maybe_unused]] const bool registered = [] {
  for (const Solver solver : {Solver::native, Solver::csdp}) {
    add(std::string("design/") + name(solver) + "/paper", [solver] { return paper_task(solver); });
    for (const int threads : {1, 2}) {
      add(std::string("grid/") + name(solver) + "/paper/" + std::to_string(threads),
          [=] { return paper_grid_task(solver, threads); });
    }
  }
  add("design/native/paper-tail", [] {
    Task task = paper_task(Solver::native);
    task.options.tail = TailMode::automatic;
    return task;
  });
  add("design/native/paper-risk", [] {
    Task task = paper_task(Solver::native);
    task.options.tail = TailMode::automatic;
    task.options.risk = 0.05;
    task.options.peak_sensitivity = std::numeric_limits<double>::infinity();
    task.options.small_gain = false;
    return task;
  });
  add("design/native/12x4x12", [] { return random_task(12, 12, Solver::native); });
  add("design/native/quadrotor-100hz", quadrotor_task);
  return true;
}();

}  // namespace
}  // namespace dualis::bench
