#include <gtest/gtest.h>

#include <cmath>
#include <deque>

#include "dualis/rt/stepper.hpp"
#include "tests/rt/support/expect.hpp"
#include "tests/rt/support/laws.hpp"

namespace dualis::test {
namespace {

TEST(Layout, NamesEachEntryOnce) {
  const rt::Layout layout{.ny = 2, .nu = 3, .lags = 4, .integrators = 1};
  EXPECT_EQ(layout.states(), 8 + 9 + 1);
  EXPECT_EQ(layout.measurement(3, 1), 7);
  EXPECT_EQ(layout.input(1, 0), 8);
  EXPECT_EQ(layout.integrator(0), 17);
  EXPECT_EQ(layout.input(0, 2), 20);
  for (std::size_t i = 0; i < layout.size(); ++i) EXPECT_EQ(layout.index(layout.entry(i)), i);
}

// The design state, built by hand from the samples so far, the newest first.
Numbers by_definition(const rt::ControlLaw& law, const std::deque<Numbers>& ys, const std::deque<Numbers>& us,
                      const Numbers& integrals) {
  Numbers x;
  for (std::size_t lag = 0; lag < law.lags; ++lag) {
    for (std::size_t i = 0; i < law.states.size(); ++i)
      x.push_back(ys[std::min(lag, ys.size() - 1)][i] - law.setpoint[i]);
  }
  for (std::size_t lag = 0; lag + 1 < law.lags; ++lag) {
    for (std::size_t j = 0; j < law.inputs.size(); ++j)
      x.push_back(lag < us.size() ? us[lag][j] - law.setpoint_input[j] : 0);
  }
  x.insert(x.end(), integrals.begin(), integrals.end());
  Numbers u = law.setpoint_input;
  for (std::size_t j = 0; j < u.size(); ++j) {
    for (std::size_t i = 0; i < x.size(); ++i) u[j] += law.phi_u[j * x.size() + i] * x[i];
  }
  return u;
}

TEST(LongGain, IsItsDefinitionOnEveryKernel) {
  for (const Shape& shape : {Shape{1, 1, 1, 2}, Shape{1, 1, 1, 256}, Shape{4, 1, 1, 32}, Shape{3, 5, 1, 7, {2, 0}}}) {
    const rt::ControlLaw law = compact_law(shape, shape.lags);
    for (const rt::Simd simd : rt::supported_simd()) {
      rt::Controller controller(law, simd);
      std::mt19937_64 random(1);
      std::deque<Numbers> ys, us;
      Numbers integrals(shape.integrators.size());
      for (std::size_t t = 0; t < shape.lags + 40; ++t) {
        ys.push_front(random_numbers(random, shape.states));
        const Numbers expected = by_definition(law, ys, us, integrals);
        us.push_front(step(controller, ys.front()));
        ASSERT_THAT(us.front(), near(expected, 1e-12)) << shape.lags << " lags on " << name(simd) << " at " << t;
        for (std::size_t q = 0; q < integrals.size(); ++q) {
          integrals[q] += *law.dt * (ys.front()[law.integrators[q]] - law.setpoint[law.integrators[q]]);
        }
      }
    }
  }
}

TEST(LongGain, TapsThatAreZeroTakeNoMemory) {
  const rt::ControlLaw one = random_law({.states = 3, .taps = 1, .lags = 20}, 1);
  rt::ControlLaw padded = one;
  padded.taps = 12;
  padded.phi_x.resize(12 * one.phi_x.size());
  padded.phi_u.resize(12 * one.phi_u.size());
  EXPECT_EQ(live_taps(padded), 1);
  EXPECT_EQ(rt::Controller(padded).memory().size(), rt::Controller(one).memory().size());
  EXPECT_LT(rt::Controller(padded).memory().size(), one.phi_x.size() * sizeof(double) / 5);
}

// A mass whose position alone is measured, and whose input acts a step late:
// y(t+1) = 1.9 y(t) - 0.9 y(t-1) + 0.01 (u(t-1) + load).
struct Servo {
  double y = 0, before = 0, waiting = 0, load = 0;

  void apply(double u) {
    before = std::exchange(y, 1.9 * y - 0.9 * before + 0.01 * (std::exchange(waiting, u) + load));
  }
  double run(rt::Controller& controller, int steps) {
    for (; steps > 0; --steps) apply(step(controller, {y})[0]);
    return waiting;
  }
};

// Proportional and derivative action on three lags, with the servo's own model.
rt::ControlLaw servo_law(bool integral = false, std::size_t taps = 1) {
  rt::ControlLaw law = zero_law({1, 1, taps, 3, integral ? std::vector<std::size_t>{0} : std::vector<std::size_t>{}});
  law.dt = 1;
  std::ranges::copy(std::vector{-11.0, 10.0, 0.0, -0.1, 0.0}, law.phi_u.begin());
  if (integral) law.phi_u[5] = -0.02;
  if (taps > 1) law.phi_u[law.design_states()] = 0.05;
  law.predictor = {1.9, -0.9, 0, 0.01, 0, 0};
  law.safe_input = {0.25};
  return law;
}

// Runs two copies. One is told of every measurement, though its machine keeps the last input through the gap.
class Bridging : public testing::TestWithParam<std::tuple<bool, std::size_t>> {
 protected:
  Bridging() {
    EXPECT_TRUE(bridged.set_setpoint(Numbers{1}) && informed.set_setpoint(Numbers{1}));
    Servo twin;
    twin.run(informed, 15);
    servo.run(bridged, 15);
  }

  void pass(double input) {
    Numbers unsent(1);
    informed.act(Numbers{servo.y}, unsent);
    informed.prepare(Numbers{input});
    servo.apply(input);
  }

  rt::ControlLaw law = servo_law(std::get<0>(GetParam()), std::get<1>(GetParam()));
  rt::Controller bridged{law};
  rt::Controller informed{law};
  Servo servo;
  // An integrator that is still moving is taken for a load.
  double tolerance = std::get<0>(GetParam()) ? 0.25 : 1e-9;
};

TEST_P(Bridging, AShortGapLeavesTheCommandWhereTheMeasurementsWould) {
  for (int t = 0; t < 3; ++t) pass(servo.waiting);
  rt::Controller restarted(law);
  ASSERT_TRUE(restarted.set_setpoint(Numbers{1}));
  Servo().run(restarted, 15);
  restarted.restart();
  bridged.skip(0);
  bridged.skip(1);
  bridged.skip(2);
  const Numbers expected = step(informed, {servo.y});
  const double error = std::abs(step(bridged, {servo.y})[0] - expected[0]);
  EXPECT_LT(error, tolerance);
  EXPECT_GT(std::abs(step(restarted, {servo.y})[0] - expected[0]), 0.1 + error);
}

TEST_P(Bridging, ABadMeasurementGivesTheSafeInputAndKeepsTheLags) {
  Numbers u(1);
  for (const double reading : {not_a_number, infinity}) {
    EXPECT_EQ(bridged.act(Numbers{reading}, u), rt::Step::bad_measurement);
    EXPECT_EQ(u, law.safe_input);
    bridged.prepare();
    pass(u[0]);
  }
  EXPECT_THAT(step(bridged, {servo.y}), near(step(informed, {servo.y}), tolerance));
}

TEST_P(Bridging, ALongerGapRestarts) {
  bridged.skip(rt::max_bridged_periods);
  bridged.skip(1);
  informed.restart();
  EXPECT_THAT(step(bridged, {0.3}), near(step(informed, {0.3}), tolerance));
  bridged.skip(INT64_MAX);
  informed.restart();
  EXPECT_THAT(step(bridged, {0.7}), near(step(informed, {0.7}), tolerance));
}

INSTANTIATE_TEST_SUITE_P(Laws, Bridging, testing::Combine(testing::Bool(), testing::Values(1, 2)));

TEST(Bridge, ALoadThatTheIntegratorHoldsDoesNotMoveThePrediction) {
  rt::Controller controller(servo_law(true));
  Servo servo{.load = 3};
  ASSERT_NEAR(servo.run(controller, 3000), -3, 1e-9);
  controller.skip(rt::max_bridged_periods);
  EXPECT_THAT(step(controller, {servo.y}), near({-3}, 1e-6));
}

TEST(Bridge, ALawWithoutAPredictorRestarts) {
  rt::ControlLaw law = servo_law();
  law.predictor.clear();
  rt::Controller skipped(law);
  rt::Controller restarted(law);
  for (rt::Controller* controller : {&skipped, &restarted}) Servo{.y = 1}.run(*controller, 5);
  skipped.skip(1);
  restarted.restart();
  EXPECT_EQ(step(skipped, {0.5}), step(restarted, {0.5}));
}

TEST(Bridge, ASwapToOtherLagsKeepsTheSamples) {
  rt::ControlLaw shorter = zero_law({1, 1, 1, 2});
  shorter.dt = 1;
  shorter.phi_u = {-11, 10, -0.1};
  rt::Controller running(servo_law());
  rt::Controller next(shorter);
  Servo servo{.y = 1};
  servo.run(running, 7);
  ASSERT_TRUE(next.take_over(running));
  EXPECT_THAT(step(next, {servo.y}), near(step(running, {servo.y}), 1e-12));
}

TEST(Decimation, HoldsEachCommandAndCountsGapsInTheControllersPeriods) {
  rt::Stepper stepper(servo_law());
  EXPECT_THAT(refusal([&] { stepper.decimate(0); }), testing::HasSubstr("at least 1"));
  stepper.decimate(4);
  rt::SampleQueue& queue = stepper.add_queue();
  rt::Controller plain(servo_law());
  Numbers expected;
  for (int t = 0; t < 60; ++t) {
    if (t == 21) {  // Misses the controller's steps at 24 and 28.
      stepper.skip(9);
      plain.skip(2);
      t += 9;
    }
    if (t % 4 == 0) expected = step(plain, {0.01 * t});
    stepper.tick([&](std::span<double> y) { y[0] = 0.01 * t; },
                 [&](std::span<const double> u) { EXPECT_EQ(u[0], expected[0]); });
  }
  int samples = 0;
  for (rt::Sample sample; queue.pop(sample);) ++samples;
  EXPECT_EQ(samples, 51);
}

TEST(SwapToLags, StartsFromTheLastCommandAndNotFromAnOldSaturation) {
  for (const std::size_t inputs : {1, 3, 6}) {
    rt::ControlLaw plain = zero_law({.states = 1, .inputs = inputs});
    plain.phi_u.assign(inputs, -1);
    plain.input_max.assign(inputs, 6);
    rt::ControlLaw repeating = zero_law({.states = 1, .inputs = inputs, .lags = 2});
    for (std::size_t i = 0; i < inputs; ++i) repeating.phi_u[i * repeating.design_states() + 2 + i] = 1;

    rt::Controller before(plain);
    EXPECT_EQ(step(before, {-100}), Numbers(inputs, 6));
    for (int t = 0; t < 1000; ++t) step(before, {-0.5});
    rt::Controller after(repeating);
    ASSERT_TRUE(after.take_over(before));
    EXPECT_EQ(step(after, {-0.5}), Numbers(inputs, 0.5));
  }
}

}  // namespace
}  // namespace dualis::test
