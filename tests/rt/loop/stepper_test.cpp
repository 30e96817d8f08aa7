#include "dualis/rt/stepper.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "dualis/rt/open_loop.hpp"
#include "tests/rt/support/expect.hpp"
#include "tests/rt/support/laws.hpp"

namespace dualis::test {
namespace {

rt::Tick tick(rt::Stepper& stepper, const Numbers& measurement) {
  return stepper.tick([&](std::span<double> y) { std::ranges::copy(measurement, y.begin()); }, [](auto) {});
}

Numbers dither_at(const rt::Dither& dither, std::int64_t index) {
  Numbers values(dither.std_dev.size());
  rt::add_dither(dither, index, values);
  return values;
}

TEST(Dither, IsBoundedWhiteAndOfTheSizeAskedFor) {
  const rt::Dither dither{.std_dev = {1, 10}, .seed = 3};
  constexpr int count = 40'000;
  double mean = 0, square = 0, across = 0, lagged = 0, largest = 0;
  for (int t = 0; t < count; ++t) {
    const Numbers now = dither_at(dither, t);
    mean += now[0] / count;
    square += now[1] * now[1] / count;
    across += now[0] * now[1] / 10 / count;
    lagged += now[0] * dither_at(dither, t + 1)[0] / count;
    largest = std::max(largest, std::abs(now[0]));
  }
  EXPECT_THAT((Numbers{mean, square / 100, across, lagged}), near({0, 1, 0, 0}, 0.02));
  EXPECT_LE(largest, std::sqrt(3));
}

TEST(Dither, FollowsItsSeedAndItsHold) {
  const rt::Dither held{.std_dev = {1}, .seed = 1, .hold = 5};
  EXPECT_EQ(dither_at(held, 5), dither_at(held, 9));
  EXPECT_NE(dither_at(held, 9), dither_at(held, 10));
  EXPECT_NE(dither_at(held, 0), dither_at({.std_dev = {1}, .seed = 2}, 0));
}

TEST(Dither, IsCheckedAtSetUp) {
  const rt::Dither bad[] = {
      {.std_dev = {1}}, {.std_dev = {1, -1}}, {.std_dev = {1, not_a_number}}, {.std_dev = {1, 1}, .hold = 0}};
  for (const rt::Dither& dither : bad) EXPECT_THROW(rt::Stepper(zero_law({}), dither), InputError);
}

TEST(Stepper, EveryConsumerSeesTheInputThatWasAppliedWithinTheLimits) {
  const rt::Dither dither{.std_dev = {1}, .seed = 4};
  rt::Stepper stepper(rt::open_loop_law({.states = {"y"}, .inputs = {"u"}, .input = {1}, .input_min = {0}}), dither);
  rt::SampleQueue* queues[] = {&stepper.add_queue(1), &stepper.add_queue(1)};
  for (int t = 0; t < 50; ++t) {
    stepper.enable_dither(t < 40);
    double written = -1;
    stepper.tick([t](auto y) { y[0] = t; }, [&](auto u) { written = u[0]; });
    EXPECT_NEAR(written, t < 40 ? std::max(0.0, 1 + dither_at(dither, t)[0]) : 1, 1e-15);
    for (rt::SampleQueue* queue : queues) {
      rt::Sample sample;
      ASSERT_TRUE(queue->pop(sample));
      EXPECT_EQ(sample.measurement[0], t);
      EXPECT_EQ(sample.input[0], written);
    }
  }
}

TEST(Stepper, TheLagsIncludeTheDither) {
  rt::ControlLaw law = zero_law({.states = 1, .inputs = 1, .lags = 2});
  law.phi_u = {0, 0, 0.5};
  rt::Stepper stepper(law, {.std_dev = {1}});
  tick(stepper, {0});
  const double dithered = stepper.input()[0];
  ASSERT_NE(dithered, 0);
  stepper.enable_dither(false);
  tick(stepper, {0});
  EXPECT_EQ(stepper.input()[0], 0.5 * dithered);
}

TEST(Stepper, NoPairSpansAFaultOrASkipAndAFaultIsNotDithered) {
  rt::Stepper stepper(random_law({.taps = 3}, 1), {.std_dev = {1, 1}});
  rt::SampleQueue& queue = stepper.add_queue(16);
  tick(stepper, {0, 0});
  stepper.skip(0);
  tick(stepper, {0, 0});
  EXPECT_EQ(tick(stepper, {0}).step, rt::Step::bad_measurement);  // The second entry is left unset.
  EXPECT_THAT(copied(stepper.input()), testing::ElementsAreArray(stepper.controller().law().safe_input));
  tick(stepper, {0, 0});
  stepper.skip(3);
  EXPECT_EQ(tick(stepper, {0, 0}).index, 7);
  tick(stepper, {0, 0});

  std::vector<std::pair<std::int64_t, bool>> seen;
  for (rt::Sample sample; queue.pop(sample);) seen.emplace_back(sample.tick, sample.starts_run);
  EXPECT_EQ(seen, (decltype(seen){{0, true}, {1, false}, {3, true}, {7, true}, {8, false}}));
}

TEST(Stepper, APublishedLawActsOnTheVeryNextTick) {
  rt::Stepper stepper(zero_law({}));
  EXPECT_FALSE(tick(stepper, {1, 1}).swapped);
  rt::Controller alone(random_law({.taps = 3}, 2));
  stepper.mailbox().publish(alone.law());
  for (int t = 0; t < 3; ++t) {
    EXPECT_EQ(tick(stepper, {1, 1}).swapped, t == 0);
    EXPECT_THAT(copied(stepper.input()), testing::ElementsAreArray(step(alone, {1, 1})));
  }
}

TEST(SentDither, OutlivesALawThatIsDisplacedAndArrivesOnce) {
  const rt::ControlLaw law = zero_law({.states = 1, .inputs = 1});
  rt::Stepper stepper(law, {.std_dev = {1}});
  const auto distinct_inputs = [&] {
    std::set<double> inputs;
    for (int t = 0; t < 20; ++t) stepper.tick([](auto y) { y[0] = 0; }, [&](auto u) { inputs.insert(u[0]); });
    return inputs;
  };
  stepper.mailbox().publish(law, {0});
  stepper.mailbox().publish(law);
  EXPECT_EQ(distinct_inputs(), std::set{0.0});

  stepper.mailbox().publish(law, {}, 5);
  stepper.mailbox().publish(law, {1});
  EXPECT_EQ(distinct_inputs().size(), 4);
  stepper.mailbox().publish(law, {0});
  stepper.offset_commands(std::array{0.25});
  EXPECT_EQ(distinct_inputs(), std::set{0.25});
  stepper.offset_commands({});
  EXPECT_EQ(distinct_inputs(), std::set{0.0});
  EXPECT_THROW(stepper.mailbox().publish(law, {1}, 0), InputError);
}

TEST(Stepper, ADecimatedOneChecksTheEnvelopeOnEveryTick) {
  for (int stray = 1; stray <= 10; ++stray) {
    rt::Stepper stepper(rt::open_loop_law({.states = {"y"}, .inputs = {"u"}, .input = {3}, .safe_input = {0.5}}));
    stepper.decimate(10);
    stepper.controller().set_envelope({{-1}, {1}});
    for (int t = 0; t < stray; ++t) ASSERT_EQ(tick(stepper, {0}).step, rt::Step::ok);
    EXPECT_EQ(stepper.input()[0], 3);
    for (const double measurement : {2.0, 0.0}) {
      EXPECT_EQ(tick(stepper, {measurement}).step, rt::Step::stopped) << stray;
      EXPECT_EQ(stepper.input()[0], 0.5);
    }
  }
}

}  // namespace
}  // namespace dualis::test
