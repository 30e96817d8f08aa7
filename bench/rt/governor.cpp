// act/{plain,governed}/SIZE         measurement to command, as act/dualis is
// step/{plain,resting,moving}/SIZE  one whole step: with no governor, at rest on its target, and following a ramp
#include <benchmark/benchmark.h>

#include "bench/rt/act_time.hpp"
#include "bench/rt/workload.hpp"

namespace dualis::bench {
namespace {

enum class Motion : std::uint8_t { plain, resting, moving };

// A move of 48 steps, as a tuned controller has. The work does not depend on its shape.
rt::ControlLaw law_for(Size size, Motion motion) {
  rt::ControlLaw law = dense_law(size);
  if (motion == Motion::plain) return law;
  const std::size_t signals = size.nx + size.nu;
  constexpr double open = std::numeric_limits<double>::infinity();
  rt::Guide& guide = law.guide.emplace(rt::Guide{.state_min = std::vector(size.nx, -open),
                                                 .state_max = std::vector(size.nx, open),
                                                 .input_rate = std::vector(size.nu, open),
                                                 .reserve = std::vector(signals, 0.01),
                                                 .rate_reserve = std::vector(size.nu, 0.0),
                                                 .memory = 50,
                                                 .steps = 48});
  guide.steady.resize(size.nu * signals);
  guide.transient.resize(size.nu * signals * guide.steps);
  for (std::size_t j = 0; j < size.nu; ++j) {
    guide.states.push_back(j);
    guide.steady[j * signals + j] = 1;
    std::fill_n(&guide.transient[(j * signals + j) * guide.steps], guide.steps / 2, -1.0);
  }
  return law;
}

void act_with(benchmark::State& state, Size size, Motion motion) {
  rt::Controller controller(law_for(size, motion));
  time_acts(state, controller);
}

void step_with(benchmark::State& state, Size size, Motion motion) {
  rt::Controller controller(law_for(size, motion));
  Measurements measurements(size.nx);
  std::vector<double> u(size.nu);
  std::vector<double> target(size.nu);
  bool ok = true;
  for (int t = 0; t < 1000; ++t) controller.act(measurements.next(), u);
  for ([[maybe_unused]] auto _ : state) {
    if (motion == Motion::moving) {
      for (double& value : target) value += 1e-9;
      ok &= controller.set_target(target);
    }
    ok &= controller.act(measurements.next(), u) == rt::Step::ok;
    controller.prepare();
  }
  if (!ok || controller.saturated_steps() > 0) state.SkipWithError("the controller left its linear path");
}

[[maybe_unused]] const bool registered = [] {
  for (const Size size : {Size{1, 1, 1, 32}, Size{4, 1, 24}, Size{12, 4, 12}}) {
    const auto add = [&](const std::string& prefix, auto run, Motion motion) {
      return benchmark::RegisterBenchmark((prefix + '/' + size.name()).c_str(), run, size, motion);
    };
    add("act/plain", act_with, Motion::plain)->Apply(time_single_calls);
    add("act/governed", act_with, Motion::resting)->Apply(time_single_calls);
    add("step/plain", step_with, Motion::plain);
    add("step/resting", step_with, Motion::resting);
    add("step/moving", step_with, Motion::moving);
  }
  return true;
}();

}  // namespace
}  // namespace dualis::bench
