#include <gtest/gtest.h>

#include "tests/rt/support/expect.hpp"
#include "tests/rt/support/laws.hpp"

namespace dualis::test {
namespace {

using rt::Controller;
using rt::Step;

// Feeds both the same measurements.
void expect_same_commands(Controller& a, Controller& b) {
  std::mt19937_64 random(5);
  for (int t = 0; t < 20; ++t) {
    const Numbers y = random_numbers(random, 2);
    ASSERT_EQ(step(a, y), step(b, y)) << "step " << t;
  }
}

void warm_up(Controller& controller) {
  for (int t = 0; t < 7; ++t) step(controller, {0.1 * t, -0.3});
}

// The first takes the short path through the step, and the second does not.
const Shape shapes[] = {{.taps = 5}, {.taps = 5, .lags = 3, .integrators = {1}}};

TEST(Controller, ForgettingOrRepeatingPrepareChangesNothing) {
  for (const Shape& shape : shapes) {
    Controller careful(random_law(shape, 1));
    Controller careless(careful.law());
    Numbers u(2);
    for (int t = 0; t < 20; ++t) {
      for (int repeat = 0; repeat < t % 3; ++repeat) careless.prepare();
      ASSERT_EQ(careless.act(Numbers{0.1 * t, 1}, u), Step::ok);
      ASSERT_EQ(u, step(careful, {0.1 * t, 1}));
    }
  }
}

TEST(Controller, ABadMeasurementGivesTheSafeInputAndLeavesNoTrace) {
  for (const std::size_t lags : {1U, 3U}) {
    rt::ControlLaw law = random_law({.taps = 5, .lags = lags}, 2);
    law.input_min = {-9, -9};
    law.input_max = {9, 9};
    Controller controller(law);
    warm_up(controller);
    Numbers u(2);
    EXPECT_EQ(controller.act(Numbers{0, not_a_number}, u), Step::bad_measurement);
    EXPECT_EQ(u, law.safe_input);
    EXPECT_EQ(controller.saturated_steps(), 0);
    controller.prepare();

    Controller fresh(law);
    fresh.prepare(law.safe_input);
    expect_same_commands(controller, fresh);
  }
}

TEST(Controller, AnOverflowIsAFaultAndPasses) {
  for (const Shape& shape : shapes) {
    rt::ControlLaw law = random_law(shape, 3);
    law.phi_u[0] = 1e10;
    law.input_max = {1e20, 1e20};
    Controller controller(law);
    warm_up(controller);
    Numbers u(2);
    EXPECT_EQ(controller.act(Numbers{1e300, 0}, u), Step::overflow);
    EXPECT_EQ(u, law.safe_input);
    EXPECT_THAT(step(controller, law.setpoint), near(law.setpoint_input, 0.5));
  }
}

TEST(Controller, SpansOfTheWrongLengthAreNotOverrun) {
  Controller controller(random_law({.taps = 3}, 4));
  const Numbers& safe = controller.law().safe_input;
  warm_up(controller);
  Numbers u{7, 7, 7};
  EXPECT_EQ(controller.act(Numbers(2), std::span(u).first(1)), Step::wrong_size);
  EXPECT_EQ(u, (Numbers{safe[0], 7, 7}));
  EXPECT_EQ(controller.act(Numbers(2), u), Step::wrong_size);
  EXPECT_EQ(u, (Numbers{safe[0], safe[1], 7}));
  EXPECT_EQ(controller.act({}, std::span(u).first(2)), Step::wrong_size);
  EXPECT_EQ(controller.act(Numbers(2), {}), Step::wrong_size);
}

TEST(Controller, AnUnusableAppliedInputIsIgnored) {
  Controller told(random_law(shapes[1], 5));
  Controller untold(told.law());
  Numbers u(2);
  for (const Numbers& applied : {Numbers{1}, Numbers{not_a_number, 0}}) {
    ASSERT_EQ(told.act(Numbers{1, 2}, u), Step::ok);
    told.prepare(applied);
    step(untold, {1, 2});
  }
  expect_same_commands(told, untold);
}

TEST(Controller, ARestartRefillsTheLagsFromTheNextMeasurement) {
  Controller controller(random_law({.taps = 5, .lags = 3}, 6));
  warm_up(controller);
  Controller fresh(controller.law());
  fresh.prepare(step(controller, {4, 5}));
  controller.restart();
  expect_same_commands(controller, fresh);
}

TEST(Controller, TheEnvelopeLatchesUntilReset) {
  Controller controller(random_law({.taps = 4}, 7));
  warm_up(controller);
  controller.set_envelope({{-1, -infinity}, {1, 2}});
  step(controller, {1, -1e9});
  Numbers u(2);
  EXPECT_EQ(controller.act(Numbers{infinity, 0}, u), Step::bad_measurement);
  EXPECT_FALSE(controller.stopped());
  EXPECT_EQ(controller.act(Numbers{0, 2.1}, u), Step::stopped);

  controller.restart();
  Controller next(random_law({.taps = 2}, 8));
  ASSERT_TRUE(next.take_over(controller));
  EXPECT_EQ(next.act(Numbers{0, 0}, u), Step::stopped);
  EXPECT_EQ(u, next.law().safe_input);

  next.reset();
  Controller fresh(next.law());
  expect_same_commands(next, fresh);
  EXPECT_EQ(next.act(Numbers{-1.1, 0}, u), Step::stopped);
}

TEST(Controller, AMalformedEnvelopeIsRefused) {
  Controller controller(zero_law({}));
  EXPECT_THAT(refusal([&] { controller.set_envelope({{0}, {1, 1}}); }), testing::HasSubstr("min has 1"));
  EXPECT_THAT(refusal([&] { controller.set_envelope({{0, 2}, {1, 1}}); }), testing::HasSubstr("\"y2\" run from 2"));
}

TEST(Controller, ReachesANewSetpointAndKeepsItThroughASwap) {
  for (const std::size_t lags : {1U, 2U}) {
    LinearPlant plant = heaters();
    Controller controller(heater_law(1, lags, {}));
    plant.run(controller, 5);
    ASSERT_TRUE(controller.set_setpoint(Numbers{3, 2}));
    plant.run(controller, 300);
    EXPECT_THAT(plant.y, near({3, 2}, 1e-9));

    Controller next(heater_law(2, 3 - lags, {}));
    ASSERT_TRUE(next.take_over(controller));
    plant.run(next, 300);
    EXPECT_THAT(plant.y, near({3, 2}, 1e-9));
  }
}

TEST(Controller, RefusesASetpointThatCannotBeHeld) {
  rt::ControlLaw law = heater_law(1, 1, {});
  law.input_min = {0, 0};
  law.input_max = {10, infinity};
  Controller controller(law);
  for (const Numbers& setpoint : {Numbers{1}, {not_a_number, 1}, {20, 20}, {5, 0}}) {
    EXPECT_FALSE(controller.set_setpoint(setpoint));
    EXPECT_THAT(copied(controller.setpoint()), testing::ElementsAre(0, 0));
  }
}

TEST(Controller, AnIntegratorFindsOutWhetherASetpointCanBeHeld) {
  rt::ControlLaw law = heater_law(1);
  law.input_min = {0, 0};
  law.input_max = {10, infinity};
  Controller controller(law);
  EXPECT_TRUE(controller.set_setpoint(Numbers{20, 20}));
  EXPECT_FALSE(controller.set_setpoint(Numbers{not_a_number, 1}));
}

TEST(Controller, SwappingInTheSameTapsChangesNothing) {
  for (const Shape& shape : shapes) {
    Controller steady(random_law(shape, 9));
    Controller swapped(steady.law());
    for (const rt::Simd simd : {rt::Simd::portable, rt::supported_simd().front()}) {
      warm_up(steady);
      warm_up(swapped);
      Controller through(steady.law(), simd);
      ASSERT_TRUE(through.take_over(swapped));
      swapped = Controller(steady.law());
      ASSERT_TRUE(swapped.take_over(through));
      expect_same_commands(steady, swapped);
    }
  }
}

TEST(Controller, OtherTapsStartWithNoHistoryButKeepTheLags) {
  Controller old(random_law({.states = 1, .inputs = 1, .taps = 4, .lags = 2}, 10));
  step(old, {5});
  const double last_input = step(old, {7})[0];
  rt::ControlLaw law = zero_law({.states = 1, .inputs = 1, .taps = 2, .lags = 2});
  law.phi_u = {100, 10, 1, 3, 3, 3};
  Controller next(law);
  ASSERT_TRUE(next.take_over(old));
  EXPECT_DOUBLE_EQ(step(next, {2})[0], 100 * 2 + 10 * 7 + last_input);
  EXPECT_FALSE(Controller(zero_law({})).take_over(next));
}

}  // namespace
}  // namespace dualis::test
