// step/{guarded,unguarded}/lags-1x1x32  one whole step of a designed controller, on its machine's own measurements
// act/{guarded,unguarded}/lags-1x1x32   measurement to command
#include <benchmark/benchmark.h>

#include <random>

#include "bench/rt/act_time.hpp"
#include "dualis/offline/design.hpp"
#include "dualis/offline/fit.hpp"

namespace dualis::bench {
namespace {

constexpr int lags = 32;
constexpr double noise = 0.05;

// A heater with a lag of 400 steps, and a sensor with one of 12.
class Heater {
 public:
  double measure() { return sensor_ + noise * normal_(random_); }
  void advance(double input) {
    block_ += (400 * input - block_) / 400;
    sensor_ += (block_ - sensor_) / 12;
  }

 private:
  double block_ = 0, sensor_ = 0;
  std::mt19937_64 random_{1};
  std::normal_distribution<double> normal_;
};

// It has no integrator, as the law of step/dualis has none.
rt::ControlLaw designed_law() {
  Heater heater;
  std::mt19937_64 random(2);
  Matrix log(20'000, 2);
  for (auto row : log.rowwise()) {
    row << heater.measure(), std::uniform_real_distribution(-0.5, 0.5)(random);
    heater.advance(row[1]);
  }
  SampleArray samples(log, {"y"}, {"u"}, 0.25);
  const DesignOptions options{.setpoint = {{"y", 0}}, .input_min = {-0.5}, .input_max = {0.5}, .safe_input = {-0.5}};
  return design(fit(samples, {.lags = lags}), diagonal_weights(std::vector{1.0}, std::vector{10.0}), options)
      .controller;
}

// The loop's own measurements, so that the guard has all its usual work.
std::vector<double> measurements_under(const rt::ControlLaw& law) {
  rt::Controller controller(law);
  Heater heater;
  std::vector<double> measurements(1024);
  for (double& y : measurements) {
    double u = 0;
    y = heater.measure();
    controller.act({&y, 1}, {&u, 1});
    heater.advance(u);
  }
  return measurements;
}

rt::ControlLaw law_with(bool guard) {
  static const rt::ControlLaw designed = designed_law();
  rt::ControlLaw law = designed;
  if (!guard) law.guard.reset();
  return law;
}

void step_with(benchmark::State& state, bool guard) {
  rt::Controller controller(law_with(guard));
  const std::vector<double> measurements = measurements_under(controller.law());
  double u = 0;
  bool ok = controller.law().lags == lags && controller.law().guard.has_value() == guard;
  std::size_t t = 0;
  for ([[maybe_unused]] auto _ : state) {
    ok &= controller.act({&measurements[t++ % 1024], 1}, {&u, 1}) == rt::Step::ok;
    controller.prepare();
  }
  if (!ok || controller.saturated_steps() > 0 || controller.alarm().count > 0) {
    state.SkipWithError("the controller left its linear path");
  }
}

void act_with(benchmark::State& state, bool guard) {
  rt::Controller controller(law_with(guard));
  time_acts(state, controller, noise);
}

[[maybe_unused]] const bool registered = [] {
  for (const auto& [name, guard] : {std::pair{std::string("guarded"), true}, {"unguarded", false}}) {
    benchmark::RegisterBenchmark(("step/" + name + "/lags-1x1x32").c_str(), step_with, guard);
    benchmark::RegisterBenchmark(("act/" + name + "/lags-1x1x32").c_str(), act_with, guard)->Apply(time_single_calls);
  }
  return true;
}();

}  // namespace
}  // namespace dualis::bench
