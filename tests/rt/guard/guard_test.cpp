#include <gtest/gtest.h>
#include <malloc.h>

#include <algorithm>
#include <array>
#include <mutex>

#include "dualis/rt/loop.hpp"
#include "dualis/rt/recorder.hpp"
#include "tests/rt/guard/interpose.hpp"
#include "tests/rt/support/expect.hpp"
#include "tests/rt/support/laws.hpp"
#include "tests/rt/support/swap_race.hpp"

namespace dualis::test {
namespace {

ForbiddenCalls watch(Race race) {
  ForbiddenCalls calls{-1, -1};
  race.on_start = start_watching;
  race.on_end = [&] { calls = stop_watching(); };
  const RaceResult result = race_swaps(race);
  EXPECT_EQ(result.torn, 0);
  EXPECT_EQ(result.bad_samples, 0);
  return calls;
}

TEST(Guard, TenMillionStepsWithSwapsNeverTearAllocateOrLock) {
  const ForbiddenCalls calls = watch({.steps = 10'000'000, .swaps = 100});
  EXPECT_EQ(calls.heap, 0);
  EXPECT_EQ(calls.locks, 0);
}

TEST(Guard, SeesAPlantedAllocationAndAPlantedLock) {
  Numbers planted;
  std::mutex mutex;
  const ForbiddenCalls calls = watch({.steps = 1000, .on_tick = [&] {
                                        const std::scoped_lock lock(mutex);
                                        planted.resize(1);
                                      }});
  EXPECT_EQ(calls.heap, 1);
  EXPECT_EQ(calls.locks, 1000);
}

TEST(Guard, NoUnusualPathAllocatesOrLocksEither) {
  rt::ControlLaw law = heater_law(1, 2);
  law.dt = 1e-4;
  law.input_max = {5, 5};
  law.predictor = compact_law({.lags = 2}, 1).predictor;
  rt::Stepper stepper(law, {.std_dev = {0.1, 0.1}});
  stepper.add_queue(2);
  stepper.mailbox().publish(law);
  rt::Controller& controller = stepper.controller();
  controller.set_envelope({{-1e3, -1e3}, {1e3, 1e3}});

  const std::array readings{0.0, -100.0, not_a_number, 0.0, 1e4, 0.0, 0.0};
  std::size_t reading = 0;
  bool accepted = true;
  ForbiddenCalls calls{-1, -1};
  const auto meddle = [&](const rt::Tick&) {
    if (controller.stopped()) controller.reset();
    accepted = controller.set_setpoint(std::array{1.0, 1.0}) && accepted;
    stepper.skip(reading == 6 ? 1 : 0);
  };
  rt::Loop loop(
      stepper,
      {.read = [&](auto y) { std::ranges::fill(y, readings.at(reading++)); },
       .write = [](auto) {},
       .stop = [&](auto) { calls = stop_watching(); }},
      {.steps = readings.size(), .on_start = [](const auto&) { start_watching(); }, .on_tick = meddle, .spin = 0.2});
  EXPECT_EQ(loop.run(), rt::Ending::finished);
  EXPECT_TRUE(accepted);
  EXPECT_EQ(loop.statistics().faults, 2);
  EXPECT_GE(loop.statistics().saturated, 1);
  EXPECT_EQ(calls.heap, 0);
  EXPECT_EQ(calls.locks, 0);
}

TEST(Guard, MemoryStaysFlatOverARunTenTimesAsLong) {
  const rt::ControlLaw laws[] = {random_law({.taps = 12}, 1), random_law({.taps = 12}, 2)};
  rt::Stepper stepper(laws[0], {.std_dev = {1, 1}});
  rt::Recorder recorder(stepper.add_queue(), laws[0], "/dev/null");
  const auto heap_after = [&](int steps) {
    for (int t = 0; t < steps; ++t) {
      stepper.tick([](auto y) { std::ranges::fill(y, 1); }, [](auto) {});
      if (t % 100 == 0) stepper.mailbox().publish(laws[t / 100 % 2]);
      if (t % 1000 == 999) recorder.drain();
    }
    const struct mallinfo2 heap = mallinfo2();
    return heap.uordblks + heap.hblkhd;
  };
  const std::size_t after_short = heap_after(30'000);
  EXPECT_LE(heap_after(300'000), after_short + 16'384);
  EXPECT_EQ(recorder.finish(), 330'000);
}

}  // namespace
}  // namespace dualis::test
