#include "tests/rt/support/swap_race.hpp"

#include <algorithm>
#include <atomic>
#include <thread>

#include "dualis/rt/loop.hpp"
#include "tests/rt/support/fake_clock.hpp"
#include "tests/rt/support/laws.hpp"

namespace dualis::test {
namespace {

constexpr std::int64_t taps = 6;

// Every gain on the first measurement is `mark`, and so is the cost. Half the laws have an idle integrator.
rt::ControlLaw marked_law(std::int64_t mark) {
  Shape shape{.states = 3, .inputs = 2, .taps = taps};
  if (mark % 2 == 1) shape.integrators = {2};
  rt::ControlLaw law = zero_law(shape);
  law.cost = static_cast<double>(mark);
  for (std::size_t i = 0; i < law.phi_u.size(); i += law.design_states()) law.phi_u[i] = law.cost;
  return law;
}

// The second measurement is the tick.
std::int64_t count_bad_samples(rt::SampleQueue& queue, const rt::Loop& loop, const std::stop_token& stop) {
  std::int64_t bad = 0;
  std::int64_t last = -2;
  for (rt::Sample sample; !stop.stop_requested(); std::this_thread::sleep_for(std::chrono::microseconds(200))) {
    while (queue.pop(sample)) {
      const bool whole =
          sample.measurement[1] == static_cast<double>(sample.tick) && sample.input[0] == sample.input[1];
      if (!whole || sample.starts_run == (sample.tick == last + 1)) ++bad;
      last = sample.tick;
    }
    if (loop.statistics().steps < last) ++bad;
  }
  return bad;
}

}  // namespace

RaceResult race_swaps(const Race& race) {
  rt::Stepper stepper(marked_law(0), {.std_dev = {0, 0}});
  rt::SampleQueue& queue = stepper.add_queue(256);
  FakeClock clock;
  RaceResult result;
  std::int64_t steps = 0;
  std::int64_t swaps = 0;
  std::int64_t age = 0;
  rt::Loop* running = nullptr;

  const auto read = [&](std::span<double> y) {
    y[0] = 1;
    y[1] = static_cast<double>(steps);
    y[2] = 0;
  };
  const auto check = [&](const rt::Tick& tick) {
    age = tick.swapped ? 1 : std::min(age + 1, taps);
    const double expected = stepper.controller().law().cost * static_cast<double>(age);
    if (stepper.input()[0] != expected || stepper.input()[1] != expected) ++result.torn;
    swaps += tick.swapped ? 1 : 0;
    if (++steps >= race.steps && swaps >= race.swaps) running->stop();
    race.on_tick();
  };
  rt::Loop loop(stepper, {.read = read, .write = [](auto) {}, .stop = [&](auto) { race.on_end(); }},
                {.clock = &clock, .on_start = [&](const auto&) { race.on_start(); }, .on_tick = check});
  running = &loop;

  std::atomic<std::int64_t> mark{0};
  std::vector<std::jthread> threads;
  threads.emplace_back([&](const std::stop_token& stop) { result.bad_samples = count_bad_samples(queue, loop, stop); });
  for (int i = 0; i < race.publishers; ++i) {
    threads.emplace_back([&](const std::stop_token& stop) {
      while (!stop.stop_requested()) stepper.mailbox().publish(marked_law(++mark));
    });
  }
  loop.run();
  threads.clear();
  return result;
}

}  // namespace dualis::test
