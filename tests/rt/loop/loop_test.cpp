#include "dualis/rt/loop.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <csignal>

#include "dualis/rt/recorder.hpp"
#include "tests/rt/support/expect.hpp"
#include "tests/rt/support/fake_clock.hpp"
#include "tests/rt/support/laws.hpp"
#include "tests/support/files.hpp"

namespace dualis::test {
namespace {

using namespace std::chrono_literals;
using rt::Ending;
using testing::HasSubstr;

rt::ControlLaw fast_heater_law() {
  rt::ControlLaw law = heater_law(1, 1, {});
  law.dt = 1e-3;
  law.safe_input = {-0.25, 0.5};
  return law;
}

class Loop : public testing::Test {
 protected:
  // Makes the loop, with `action` called after tick `index`.
  rt::Loop& make(std::int64_t index = -1, const std::function<void()>& action = {}) {
    options.on_tick = [=](const rt::Tick& tick) {
      if (tick.index == index) action();
    };
    return loop.emplace(stepper, io, options);
  }

  FakeClock clock;
  LinearPlant plant = heaters();
  std::vector<Numbers> written;
  rt::ControlLaw law = fast_heater_law();
  rt::Stepper stepper{law};
  rt::PlantIo io{.read =
                     [this](std::span<double> y) {
                       clock.time += 20ns;
                       std::ranges::copy(plant.y, y.begin());
                     },
                 .write =
                     [this](std::span<const double> u) {
                       clock.time += 30ns;
                       written.emplace_back(u.begin(), u.end());
                       plant.apply(u);
                     }};
  rt::LoopOptions options{.steps = 300, .clock = &clock};
  std::optional<rt::Loop> loop;
};

TEST_F(Loop, RunsAtTheControllersPeriodAndEndsWithTheSafeInput) {
  const auto start = clock.time;
  clock.latency = 100ns;
  io.stop = [&](std::span<const double> u) { written.emplace_back(u.begin(), u.end()); };
  EXPECT_EQ(make(10, [&] { EXPECT_TRUE(stepper.controller().set_setpoint(Numbers{2, 1})); }).run(), Ending::finished);
  EXPECT_THAT(plant.y, near({2, 1}, 1e-9));
  EXPECT_EQ(written.size(), 301U);
  EXPECT_EQ(written.back(), law.safe_input);
  EXPECT_EQ(clock.time - start, 299ms + 150ns);

  const rt::LoopStatistics statistics = loop->statistics();
  EXPECT_EQ(statistics.steps, 300);
  EXPECT_EQ(statistics.missed, 0);
  EXPECT_EQ(statistics.wake.p50, 100);
  EXPECT_EQ(statistics.act.max, 0);
  EXPECT_EQ(statistics.step.p99, 50);
}

TEST_F(Loop, AStallIsCountedSkippedAndNeverPairedAcross) {
  rt::SampleQueue& queue = stepper.add_queue();
  make(10, [&] { clock.time += 50'500us; }).run();
  EXPECT_EQ(loop->statistics().missed, 50);
  std::vector<std::int64_t> starts;
  for (rt::Sample sample; queue.pop(sample);) {
    if (sample.starts_run) starts.push_back(sample.tick);
  }
  EXPECT_THAT(starts, testing::ElementsAre(0, 61));
}

TEST_F(Loop, CountsSwapsFaultsAndSaturation) {
  law.input_max = {1, 1};
  options.on_tick = [&](const rt::Tick& tick) {
    EXPECT_EQ(tick.swapped, tick.index == 6);
    if (tick.index == 5) stepper.mailbox().publish(law);
    plant.y = {tick.index == 20 ? not_a_number : tick.index / 10 == 3 ? -100 : 0, 0};
  };
  loop.emplace(stepper, io, options).run();
  EXPECT_EQ(loop->statistics().swaps, 1);
  EXPECT_EQ(loop->statistics().faults, 1);
  EXPECT_EQ(loop->statistics().saturated, 10);
  EXPECT_EQ(written[21], law.safe_input);
}

TEST_F(Loop, StopsWhenAskedAndCanRunAgain) {
  rt::SampleQueue& queue = stepper.add_queue();
  EXPECT_EQ(make(4, [&] { loop->stop(); }).run(), Ending::stopped);
  EXPECT_EQ(written.size(), 6U);
  EXPECT_EQ(written.back(), law.safe_input);
  EXPECT_EQ(loop->run(), Ending::finished);
  int runs = 0;
  for (rt::Sample sample; queue.pop(sample);) runs += sample.starts_run ? 1 : 0;
  EXPECT_EQ(runs, 2);
}

TEST_F(Loop, ASlowLoopStopsWithoutWaitingOutItsPeriod) {
  struct StoppingClock final : rt::Clock {
    std::chrono::nanoseconds time{};
    rt::Loop* loop = nullptr;
    std::chrono::nanoseconds now() noexcept override { return time; }
    void sleep_until(std::chrono::nanoseconds deadline) noexcept override {
      time = deadline;
      if (time >= 1s) loop->stop();
    }
  } stopping;
  io.simulated = true;
  options = {.period = 60s, .clock = &stopping};
  stopping.loop = &make();
  EXPECT_EQ(loop->run(), Ending::stopped);
  EXPECT_LT(stopping.time, 1100ms);
}

TEST_F(Loop, EndsWhenTheEnvelopeTrips) {
  stepper.controller().set_envelope({{-5, -5}, {5, 5}});
  EXPECT_EQ(make(7, [&] { plant.y[1] = 6; }).run(), Ending::envelope);
  EXPECT_EQ(loop->statistics().steps, 9);
  EXPECT_EQ(written[8], law.safe_input);
}

TEST_F(Loop, AnExceptionLeavesTheSafeInputApplied) {
  EXPECT_THROW(make(3, [] { throw std::runtime_error("the bus is down"); }).run(), std::runtime_error);
  EXPECT_EQ(written.back(), law.safe_input);
}

TEST_F(Loop, ASignalStopsItWithTheSafeInputAndACompleteLog) {
  for (const int signal : {SIGINT, SIGTERM}) {
    const Scratch folder;
    rt::Recorder recorder(stepper.add_queue(), law, folder / "log.csv");
    int ticks = 0;
    options.on_tick = [&](const rt::Tick&) {
      if (++ticks == 100) std::raise(signal);
    };
    const auto earlier = std::signal(signal, SIG_DFL);
    EXPECT_EQ(loop.emplace(stepper, io, options).run(), Ending::signal);
    EXPECT_EQ(std::signal(signal, earlier), SIG_DFL);
    EXPECT_EQ(written.back(), law.safe_input);
    EXPECT_EQ(recorder.finish(), 100);
    EXPECT_EQ(std::ranges::count(contents(folder / "log.csv"), '\n'), 101);
  }
}

TEST_F(Loop, OnlyASimulatedPlantMayRunAtAnotherPeriod) {
  options.period = 2ms;
  EXPECT_THAT(refusal([&] { make(); }), HasSubstr("designed for 0.001 s"));
  io.simulated = true;
  EXPECT_EQ(refusal([&] { make(); }), "accepted");
  options.period = 0ms;
  EXPECT_THAT(refusal([&] { make(); }), HasSubstr("the period is 0 s"));

  law.dt.reset();
  rt::Stepper timeless(law);
  io.simulated = false;
  EXPECT_THAT(refusal([&] { rt::Loop(timeless, io).stop(); }), HasSubstr("does not know its period"));
  EXPECT_EQ(refusal([&] { rt::Loop(timeless, io, {.period = 2ms}).stop(); }), "accepted");
  EXPECT_THAT(refusal([&] { rt::Loop(stepper, {}).stop(); }), HasSubstr("callable"));
}

}  // namespace
}  // namespace dualis::test
