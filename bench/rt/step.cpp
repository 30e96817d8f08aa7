// step/{dualis,eigen,blas}/SIZE   one whole step
// step/decayed/SIZE               the same, long after the last disturbance
// step/SIMD/SIZE                  the same, on each kernel that is not the default
// act/{dualis,SIMD}/SIZE          measurement to command
// construct/dualis/SIZE           from a law to a controller
#include <benchmark/benchmark.h>

#include <algorithm>
#include <chrono>
#include <cmath>

#include "bench/rt/act_time.hpp"
#include "bench/rt/baselines.hpp"
#include "bench/rt/workload.hpp"
#include "dualis/rt/controller.hpp"

namespace dualis::bench {
namespace {

using Clock = std::chrono::steady_clock;

void step_dualis(benchmark::State& state, Size size, rt::Simd simd, double scale) {
  rt::Controller controller(dense_law(size), simd);
  std::vector<double> command(size.nu);
  const std::span<double> u = command;
  Measurements measurements(size.nx, scale);
  bool ok = controller.act(Measurements(size.nx).next(), u) == rt::Step::ok;
  for (int t = 0; t < 20'000; ++t) controller.act(measurements.next(), u);
  for ([[maybe_unused]] auto _ : state) {
    ok &= controller.act(measurements.next(), u) == rt::Step::ok;
    controller.prepare();
  }
  if (!ok || controller.saturated_steps() > 0) state.SkipWithError("the controller left its linear path");
}

bool agrees(Baseline& baseline, Size size) {
  rt::Controller controller(dense_law(size));
  Measurements measurements(size.nx);
  std::vector<double> ours(size.nu);
  std::vector<double> theirs(size.nu);
  controller.act(std::vector<double>(size.nx), ours);  // Its lags start from its first measurement.
  for (std::size_t t = 0; t < 3 * size.taps * size.lags; ++t) {
    const auto x = measurements.next();
    controller.act(x, ours);
    baseline.step(x.data(), theirs.data());
    if (!std::ranges::equal(ours, theirs, [](double a, double b) { return std::abs(a - b) < 1e-12; })) return false;
  }
  return true;
}

Clock::duration best_time(Baseline& baseline, Size size) {
  Measurements measurements(size.nx);
  std::vector<double> u(size.nu);
  auto best = Clock::duration::max();
  for (int round = 0; round < 20; ++round) {
    const auto start = Clock::now();
    for (int t = 0; t < 200; ++t) baseline.step(measurements.next().data(), u.data());
    best = std::min(best, Clock::now() - start);
  }
  return best;
}

// A baseline gets whichever storage order is faster for it at this size.
void step_baseline(benchmark::State& state, Size size, Library library) {
  const rt::ControlLaw law = dense_law(size);
  const auto make = [&](Order order) {
    if (size.lags > 1) return make_lagged_baseline(library, order, law.layout(), law.phi_u.data());
    return make_baseline(library, order, size.nx, size.nu, size.taps, law.phi_x.data(), law.phi_u.data());
  };
  const auto rows = make(Order::rows);
  const auto columns = make(Order::columns);
  if (!agrees(*rows, size) || !agrees(*columns, size)) return state.SkipWithError("the baseline gives other commands");
  const bool by_rows = best_time(*rows, size) < best_time(*columns, size);
  state.SetLabel(by_rows ? "by rows" : "by columns");

  Baseline& baseline = by_rows ? *rows : *columns;
  Measurements measurements(size.nx);
  std::vector<double> u(size.nu);
  for ([[maybe_unused]] auto _ : state) baseline.step(measurements.next().data(), u.data());
}

void act_dualis(benchmark::State& state, Size size, rt::Simd simd) {
  rt::Controller controller(dense_law(size), simd);
  time_acts(state, controller);
}

void construct_dualis(benchmark::State& state, Size size) {
  const rt::ControlLaw law = dense_law(size);
  for ([[maybe_unused]] auto _ : state) benchmark::DoNotOptimize(rt::Controller(law));
}

template <class... Arguments>
benchmark::internal::Benchmark* add(const std::string& prefix, void (*run)(benchmark::State&, Size, Arguments...),
                                    Size size, Arguments... arguments) {
  return benchmark::RegisterBenchmark((prefix + '/' + size.name()).c_str(), run, size, arguments...);
}

[[maybe_unused]] const bool registered = [] {
  const auto kernels = rt::supported_simd();
  for (const Size size : {Size{2, 2, 12}, Size{4, 1, 24}, Size{12, 4, 12}, Size{1, 1, 1, 32}, Size{4, 1, 1, 32}}) {
    add("step/dualis", step_dualis, size, kernels.front(), 1.0);
    add("step/eigen", step_baseline, size, Library::eigen);
    add("step/blas", step_baseline, size, Library::blas);
    add("step/decayed", step_dualis, size, kernels.front(), 0.0);
    for (const rt::Simd simd : kernels.subspan(1)) add("step/" + std::string(name(simd)), step_dualis, size, simd, 1.0);
    add("construct/dualis", construct_dualis, size);
  }
  for (const Size size : {Size{12, 4, 12}, Size{12, 4, 96}}) {
    add("act/dualis", act_dualis, size, kernels.front())->Apply(time_single_calls);
    for (const rt::Simd simd : kernels.subspan(1))
      add("act/" + std::string(name(simd)), act_dualis, size, simd)->Apply(time_single_calls);
  }
  return true;
}();

}  // namespace
}  // namespace dualis::bench
