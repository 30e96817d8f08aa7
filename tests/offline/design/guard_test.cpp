#include <gmock/gmock.h>

#include "dualis/offline/controller_file.hpp"
#include "dualis/offline/fit.hpp"
#include "dualis/rt/controller_file.hpp"
#include "tests/offline/guarded.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/files.hpp"

namespace dualis::test {
namespace {

using Kind = rt::Alarm::Kind;
using rt::Step;
using testing::ElementsAre;

class Guarding : public testing::Test, protected GuardedHeater {
 protected:
  Guarding() { run(controller, 300); }

  // The steps until the stop latches, with this reading.
  int steps_until_latched(double reading) {
    int steps = 0;
    while (steps < 1000 && step(controller, reading + 0.05 * normal(random)) == Step::ok) ++steps;
    return steps;
  }

  rt::Controller controller{law()};
};

TEST_F(Guarding, ALooseSensorLatchesTheSafeInputUntilAReset) {
  EXPECT_THAT(controller.law().guard.value().response_steps, ElementsAre(6));
  EXPECT_LE(steps_until_latched(22), 4 * 6);
  EXPECT_EQ(step(controller, 150), Step::no_response);
  EXPECT_EQ(u[0], 0);
  EXPECT_THAT(describe(controller.alarm(), {"temp"}, {"power"}), mentions("\"temp\"", "loose", "safe input"));
  controller.reset();
  run(controller, 500);
  EXPECT_NEAR(y, 150, 0.5);
  EXPECT_EQ(controller.alarm().kind, Kind::none);
}

TEST_F(Guarding, ItLatchesSoonerWhereTheMachineWouldReachItsEnvelope) {
  controller.set_envelope({{0}, {190}});
  steps_until_latched(22);
  EXPECT_EQ(controller.alarm().kind, Kind::no_response);
  EXPECT_LT(y, 190);
}

TEST_F(Guarding, ItsSuspicionAndItsLatchOutlastASwap) {
  for (int t = 0; t < 26; ++t) {
    rt::Controller next(controller.law());
    ASSERT_TRUE(next.take_over(controller));
    swap(next, controller);
    step(controller, 22 + 0.05 * normal(random));
  }
  EXPECT_EQ(step(controller, 150), Step::no_response);
}

TEST_F(Guarding, AFrozenReadingNearTheSetpointIsCaughtBeforeTheHeaterIsFarOff) {
  Step outcome = Step::ok;
  for (int t = 0; t < 100'000 && outcome == Step::ok; ++t) outcome = step(controller, 149.95);
  EXPECT_EQ(outcome, Step::frozen);
  EXPECT_LT(y, 200);
}

TEST_F(Guarding, OneImpossibleReadingIsBridgedAndASecondIsBelieved) {
  controller.set_envelope({{0}, {280}});
  const double before = u[0];
  EXPECT_EQ(step(controller, 4095), Step::ok);
  EXPECT_TRUE(controller.bridged());
  EXPECT_NEAR(u[0], before, 0.03);
  run(controller, 50);
  EXPECT_EQ(controller.alarm().kind, Kind::glitch);
  EXPECT_EQ(step(controller, 4095), Step::ok);
  EXPECT_EQ(step(controller, 4095), Step::stopped);
  EXPECT_EQ(controller.alarm().count, 1);
}

TEST_F(Guarding, AnOscillationHandsOverWithNoKickAndTheSetpointIsStillFollowed) {
  gain = 8;
  for (int t = 0; t < 200 && !controller.handed_over(); ++t) ASSERT_EQ(step(controller, y), Step::ok);
  ASSERT_EQ(controller.alarm().kind, Kind::hand_over);
  const double last = u[0];
  step(controller, y);
  EXPECT_NEAR(u[0], last, 1e-12);
  ASSERT_TRUE(controller.set_setpoint(std::array{180.0}));
  run(controller, 1000);
  EXPECT_NEAR(y, 180, 0.5);
  EXPECT_EQ(controller.alarm().count, 1);
}

TEST_F(Guarding, WithNoRoughControllerAnOscillationLatches) {
  DesignOptions asked = options();
  asked.rough.reset();
  controller = rt::Controller(law(asked));
  gain = 8;
  run(controller, 200);
  EXPECT_EQ(step(controller, y), Step::oscillation);
}

TEST_F(Guarding, ASquareWaveOfSetpointsIsNoOscillation) {
  for (const int half : {2, 3, 5, 8, 13, 40}) {
    for (int k = 0; k < 30; ++k) {
      ASSERT_TRUE(controller.set_setpoint(std::array{k % 2 == 0 ? 160.0 : 140.0}));
      run(controller, half);
    }
  }
  EXPECT_GT(controller.saturated_steps(), 100);
  EXPECT_EQ(controller.alarm().count, 0);
}

TEST_F(Guarding, ASetpointBelowTheRoomTurnsTheHeaterOffAndLatchesNothing) {
  ASSERT_TRUE(controller.set_setpoint(std::array{0.0}));
  for (int t = 0; t < 3000; ++t) ASSERT_EQ(step(controller, std::max(y, 22 + 0.05 * normal(random))), Step::ok);
}

TEST_F(Guarding, AFileGivesTheSameGuardUnlessItWasDesignedWithout) {
  const Scratch folder;
  DesignOptions asked = options();
  write_controller(folder / "c.json", model(), weights(), asked, design(model(), weights(), asked));
  const rt::ControlLaw loaded = rt::load_controller(folder / "c.json");
  EXPECT_EQ(loaded.guard, controller.law().guard);
  EXPECT_EQ(loaded.rough, asked.rough);
  asked.no_guard = true;
  write_controller(folder / "c.json", model(), weights(), asked, design(model(), weights(), asked));
  EXPECT_FALSE(rt::load_controller(folder / "c.json").guard);
}

TEST_F(Guarding, ARoughControllerForOtherSignalsIsRefused) {
  rt::ControlLaw wrong = law();
  wrong.rough.value().terms[0].state = 1;
  EXPECT_THAT(refusal([&] { rt::validate(wrong); }), mentions("rough controller"));
}

TEST(Coverage, IsTheRangeOfTheLogWithItsResolutionAndItsLongestStillness) {
  Estimator data({"y"}, {"u"}, 1.0, {.lags = 1});
  const std::array readings{1.0, 1.5, 1.5, 1.5, -2.0, 0.25, 0.5, 3.0, 1.0, 0.0};
  for (int t = 0; const double y : readings) data.add(std::array{y}, std::array{static_cast<double>(t++ % 3)});
  const rt::Coverage expected{{-2, 0}, {3, 2}, {0.25}, {2}};
  EXPECT_EQ(data.model().coverage, expected);
}

}  // namespace
}  // namespace dualis::test
