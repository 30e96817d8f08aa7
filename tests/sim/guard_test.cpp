#include <malloc.h>

#include "dualis/sim/run.hpp"
#include "tests/rt/guard/interpose.hpp"
#include "tests/support/scenarios.hpp"

namespace dualis::test {
namespace {

// Tells of each step that another plant takes, in the thread that steps it.
class Observed final : public sim::Plant {
 public:
  Observed(std::unique_ptr<sim::Plant> plant, std::function<void(std::int64_t)> observe)
      : plant_(std::move(plant)), observe_(std::move(observe)) {}

  void reset(std::span<const double> state) override { plant_->reset(state); }
  void measure(std::span<double> state) const override { plant_->measure(state); }
  void advance(std::span<const double> input, std::span<const double> disturbance) override {
    plant_->advance(input, disturbance);
    observe_(++steps_);
  }

 private:
  std::unique_ptr<sim::Plant> plant_;
  std::function<void(std::int64_t)> observe_;
  std::int64_t steps_ = 0;
};

// The gathering of the first data uses a plant too, for 70 steps.
sim::Scenario endless(std::int64_t replan_every, const std::function<void(std::int64_t)>& observe) {
  sim::Scenario scenario = example("studies/replan");
  scenario.schedule = {.replan_every = replan_every, .supervise = false};
  scenario.machine.make = [make = scenario.machine.make, observe] {
    return std::make_unique<Observed>(make(), observe);
  };
  return scenario;
}

TEST(RunGuard, TheLoopsThreadNeitherAllocatesNorLocksWhileItLearnsRecordsAndTraces) {
  const Scratch folder;
  ForbiddenCalls calls{-1, -1};
  sim::Scenario scenario = endless(1000, [&](std::int64_t step) {
    if (step == 100) start_watching();
    if (step == 100'100) calls = stop_watching();
  });
  scenario.rate_hz = 50'000;
  scenario.events = {{.step = 500, .setpoint = {{"x1", 1}}, .load = {0.01, 0}}};
  const live::RunResult result = sim::run(
      scenario, {.steps = 100'100, .dither = {.std_dev = {0.1, 0.1}}, .record = folder / "log.csv", .trace = true});
  EXPECT_GT(result.statistics.swaps, 5);
  EXPECT_EQ(calls.heap, 0);
  EXPECT_EQ(calls.locks, 0);
}

TEST(RunGuard, ReplanningWithoutEndTakesConstantMemory) {
  std::size_t early = 0;
  std::size_t late = 0;
  const sim::Scenario scenario = endless(10, [&](std::int64_t step) {
    if (step == 15'000) early = mallinfo2().uordblks;
    if (step == 150'000) late = mallinfo2().uordblks;
  });
  EXPECT_GT(sim::run(scenario, {.steps = 150'000, .paced = false}).statistics.swaps, 14'000);
  EXPECT_LT(late, early + 100'000);
}

}  // namespace
}  // namespace dualis::test
