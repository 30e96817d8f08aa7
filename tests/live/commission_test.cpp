#include "dualis/live/commission.hpp"

#include <gmock/gmock.h>

#include "tests/live/small_rig.hpp"
#include "tests/offline/fit/simulated.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/files.hpp"

namespace dualis::test {
namespace {

using Kind = live::Phase::Kind;

class Commission : public testing::Test {
 protected:
  live::Commissioning run() { return live::commission(rig, link, options); }
  static std::ptrdiff_t count(const live::Commissioning& result, Kind kind) {
    return std::ranges::count(result.phases, kind, &live::Phase::kind);
  }
  // Calls `change` in the loop's thread, once a notice has had this text.
  void after_notice(const std::string& part, const std::function<void()>& change) {
    noticed_ = false;
    options.console.on_notice = [this, part](const std::string& text) {
      noticed_ = noticed_ || text.find(part) != std::string::npos;
    };
    link.meddle = [this, change](live::Arrival&) {
      if (noticed_) change();
    };
  }

  Scratch folder;
  live::Rig rig = small_rig();
  LagLink link;
  live::CommissionOptions options{folder / "log.csv"};

 private:
  std::atomic<bool> noticed_ = false;
};

TEST_F(Commission, AQuietMachineTakesOneShortRoundAndEndsAtTheRigsSetpoint) {
  rig.design.setpoint = {{"y", 4}};
  const live::Commissioning result = run();
  ASSERT_TRUE(result.tuned);
  EXPECT_LT(link.steps, 1000);
  EXPECT_EQ(count(result, Kind::fall_back), 0);
  EXPECT_THAT(result.tuned->tuning.design.controller.integrators, testing::ElementsAre(0));
  EXPECT_NEAR(link.y, 4, 0.1);
  EXPECT_THAT(link.stops, testing::ElementsAre(0.25));
}

TEST_F(Commission, ItCountsInTheMachinesOwnTimeAndSaysHowLongItWillTake) {
  std::vector<std::string> notices;
  options.console.on_notice = [&](const std::string& text) { notices.push_back(text); };
  rig.dt = 1e-5;
  link.paced = live::Link::Pace::lock_step;  // A simulator that is slower than its period would run on during a design.
  ASSERT_TRUE(run().tuned);
  EXPECT_LT(link.steps, 1000);
  EXPECT_THAT(notices.at(3), mentions("of about", "recording"));
}

TEST_F(Commission, ANoisySensorGetsAPlannedExcitationAsFarAsTheBudgetAllows) {
  std::mt19937_64 random(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp)
  std::normal_distribution<double> normal;
  double position = 0;
  rig.rough = {.input = {0}, .gain = Matrix::Constant(1, 1, -0.01)};
  link.sensor = [&](double speed) { return (position += 0.2 * speed) + 0.3 * normal(random); };
  const live::Commissioning whole = run();
  ASSERT_TRUE(whole.tuned);
  EXPECT_GE(count(whole, Kind::trial), 2);

  options.steps = link.steps * 2 / 3;
  link.steps = 0;
  link.y = position = 0;
  const live::Commissioning brief = run();
  ASSERT_TRUE(brief.tuned);
  EXPECT_LT(link.steps, options.steps);
  EXPECT_THAT(brief.shortfall, testing::Not(mentions("no trial")));
}

TEST_F(Commission, ARangeIsVisitedAndAGainThatGrowsFivefoldOverItIsScheduled) {
  rig.design.range = StateRange{"y", -1, 3};
  link.meddle = [&](live::Arrival&) { link.gain = 0.5 * std::pow(1.5, link.y); };
  const live::Commissioning result = run();
  ASSERT_TRUE(result.tuned) << result.shortfall;
  const rt::Range& range = result.tuned->tuning.design.controller.range.value();
  EXPECT_TRUE(range.is_scheduled());
  for (const rt::Knot& knot : range.knots) {
    EXPECT_NEAR(knot.point[1], 0.2 * knot.point[0] / std::pow(1.5, knot.point[0]), 0.02);
  }
  EXPECT_LT(link.furthest, 3.5);
  EXPECT_EQ(count(result, Kind::fall_back), 0);
}

TEST_F(Commission, ARangeThatTheMachineCannotHoldGivesNoController) {
  rig.design.range = StateRange{"y", 0, 25};
  EXPECT_THAT(refusal([&] { run(); }), mentions("inside its envelope"));
  rig.design.range = StateRange{"y", 0, 12};  // A full input holds 10.
  const live::Commissioning result = run();
  EXPECT_FALSE(result.tuned);
  EXPECT_THAT(result.shortfall, mentions("Narrow the range"));
}

TEST_F(Commission, BothControllersGetTheSameLoadAndMoveOnTheMachine) {
  rig.rough.pids = {{.kp = 0.1, .ki = 1}};
  const live::Commissioning result = run();
  ASSERT_TRUE(result.tuned);
  const live::Contest& contest = result.contest.value();
  EXPECT_LT(contest.tuned.load_error, 0.5 * contest.rival.load_error);
  EXPECT_LT(contest.tuned.move_error, 0.5 * contest.rival.move_error);
  EXPECT_TRUE(contest.tuned.settling);
  // The load reaches the machine at once, and moves it by its gain in a step.
  for (const live::Bout* bout : {&contest.tuned, &contest.rival})
    EXPECT_NEAR(bout->trace(0, 1) - bout->trace(0, 0), link.gain * contest.load[0], 0.1);
}

TEST_F(Commission, AControllerThatKeepsLosingToTheRoughOneIsNotKeptUnlessItWasMeantToBeSoft) {
  rig.rough.pids = {{.kp = 1.5, .ki = 50}};
  rig.design.peak_sensitivity = 1.05;
  const live::Commissioning soft = run();
  EXPECT_TRUE(soft.tuned);
  EXPECT_TRUE(soft.contest.value().is_lost());

  // The machine is shaken whenever it is the tuned controller's turn.
  std::atomic<double> handicap = 0;
  rig.design.peak_sensitivity.reset();
  options.console.on_notice = [&](const std::string& text) {
    if (text.find("under the tuned") != std::string::npos) handicap = 0.2;
    if (text.find("under the rough controller") != std::string::npos) handicap = 0;
  };
  link.meddle = [&](live::Arrival&) { link.y += link.steps / 8 % 2 == 0 ? handicap.load() : -handicap; };
  const live::Commissioning result = run();
  EXPECT_FALSE(result.tuned);
  EXPECT_THAT(result.shortfall, mentions("the rough one's", "lost 3 contests"));
}

TEST_F(Commission, WithNoRoughFeedbackTheMachineIsHeldToItsModelsPromise) {
  const live::Contest contest = run().contest.value();
  EXPECT_FALSE(contest.rival_is_rough);
  EXPECT_NEAR(contest.tuned.load_peak / contest.rival.load_peak, 1, 0.2);
}

TEST_F(Commission, ItDoesNotDoubtTheTimesOfItsOwnSlowLog) {
  rig.dt = 5;
  EXPECT_THAT(run().tuned.value().model.warnings, testing::IsEmpty());
}

TEST_F(Commission, TheExcitationStaysWellWithinATightEnvelope) {
  rig.envelope = {{-0.3}, {0.3}};
  EXPECT_TRUE(run().tuned);
  EXPECT_LT(link.furthest, 0.2);
}

TEST_F(Commission, AMassOnAWeakSpringIsBrakedAndItsSwingIsNoDrift) {
  rig.envelope = {{-1000}, {1000}};
  rig.rough.gain = Matrix::Constant(1, 1, -2.5e-4);
  for (options.seed = 0; options.seed < 12; ++options.seed) {
    LagLink mass;
    mass.pole = 0.99;
    mass.gain = 5;
    mass.sensor = [place = 0.0, noise = Normal(options.seed)](double speed) mutable {
      return (place += speed) + 2 * noise();
    };
    const live::Commissioning result = live::commission(rig, mass, options);
    EXPECT_TRUE(result.tuned) << "seed " << options.seed << ": " << result.shortfall;
  }
}

TEST_F(Commission, AControllerThatMisbehavesIsTakenOffAndNotKept) {
  after_notice("trying", [&] { link.gain = -0.5; });
  options.steps = 6000;
  const live::Commissioning result = run();
  EXPECT_EQ(result.drive.run.ending, rt::Ending::finished);
  EXPECT_EQ(count(result, Kind::fall_back), 1);
  EXPECT_FALSE(result.tuned);
}

TEST_F(Commission, AMachineThatDoesNotAnswerGetsNoController) {
  link.gain = 0;
  const live::Commissioning result = run();
  EXPECT_FALSE(result.tuned);
  EXPECT_EQ(count(result, Kind::trial), 0);
  EXPECT_THAT(result.shortfall, mentions("\"y\" shows no answer", "sensor"));
  EXPECT_LT(link.steps, 30'000);
}

TEST_F(Commission, ALooseOrReversedSensorEndsFullPowerSoon) {
  rig.rough = {.input = {0}, .setpoint = {{"y", 5}}, .gain = Matrix::Constant(1, 1, -1)};
  for (const double share : {0.0, -1.0}) {
    link.y = 0;
    link.steps = 0;
    link.stops.clear();
    link.sensor = [&](double y) { return share * y + 0.01 * std::sin(static_cast<double>(link.steps * link.steps)); };
    const live::Commissioning result = run();
    EXPECT_FALSE(result.tuned);
    EXPECT_THAT(result.shortfall, mentions("\"y\" came no nearer", "loose"));
    EXPECT_LT(link.steps, 300);
    EXPECT_THAT(link.stops, testing::ElementsAre(0.25));
  }
}

TEST_F(Commission, ASlowColdStartAtFullPowerIsNoStall) {
  rig.rough = {.input = {0}, .setpoint = {{"y", 5}}, .gain = Matrix::Constant(1, 1, -1)};
  double warm = 0;
  link.sensor = [&](double y) { return std::round(4 * (warm += (y - warm) / 4000)) / 4; };
  options.steps = 1500;
  EXPECT_THAT(run().shortfall, mentions("ended after 1500 steps"));
}

TEST_F(Commission, ASensorThatDiesAtTheSetpointPassesNoTrial) {
  for (const double noise : {0.0, 0.01}) {
    link.y = 0;
    link.steps = 0;
    link.stops.clear();
    bool dead = false;
    std::mt19937_64 random(1);  // NOLINT(cert-msc32-c,cert-msc51-cpp)
    std::normal_distribution<double> normal;
    link.sensor = [&](double y) { return dead ? noise * normal(random) : y; };
    after_notice("trying", [&] { dead = true; });
    const live::Commissioning result = run();
    EXPECT_FALSE(result.tuned);
    EXPECT_EQ(count(result, Kind::trial), 1);
    EXPECT_THAT(result.shortfall, mentions("\"y\" shows no answer"));
  }
}

TEST_F(Commission, ASetpointBeyondTheInputsIsNamed) {
  rig.design.setpoint = {{"y", 15}};
  const live::Commissioning result = run();
  EXPECT_FALSE(result.tuned);
  EXPECT_THAT(result.shortfall, mentions("y=15", "outside the input limits"));
}

TEST_F(Commission, AStopKeepsTheLog) {
  std::atomic<bool> stop = false;
  options.console.stop = &stop;
  after_notice("recording", [&] { stop = true; });
  EXPECT_FALSE(run().tuned);
  EXPECT_EQ(std::ranges::count(contents(options.log), '\n') - 1, link.steps);
}

TEST_F(Commission, ItNeedsAFiniteEnvelopeAndALogThatItCanRead) {
  options.log = "/dev/null";
  EXPECT_THAT(refusal([&] { run(); }), mentions("ordinary file"));
  rig.envelope->max[0] = INFINITY;
  EXPECT_THAT(refusal([&] { run(); }), mentions("finite envelope", "\"y\""));
  EXPECT_EQ(link.steps, 0);
}

TEST_F(Commission, AControllerThatALongerLogContradictsIsWithdrawn) {
  // Under the first controller, the measurement jumps once by a turn, as an angle does that wraps.
  link.gain = 0.01;
  options.effort = least_effort;
  std::int64_t since_trial = 0;
  after_notice("trying", [&] { link.y += ++since_trial == 5 ? 6.28 : 0; });
  const live::Commissioning result = run();
  const auto withdrawal = std::ranges::find(result.phases, Kind::fall_back, &live::Phase::kind);
  ASSERT_NE(withdrawal, result.phases.end());
  EXPECT_THAT(withdrawal->what, mentions("no longer certifies"));
  EXPECT_FALSE(result.tuned);
  EXPECT_EQ(result.phases.back().kind, Kind::fall_back);
  EXPECT_THAT(result.shortfall, mentions("wraps"));
}

TEST_F(Commission, StepsThatEndBeforeATrialStillGiveWhatTheLogDoes) {
  options.steps = 100;
  const live::Commissioning result = run();
  EXPECT_EQ(count(result, Kind::trial), 0);
  ASSERT_TRUE(result.tuned);
  EXPECT_TRUE(result.tuned->tuning.design.certificate.certified());
  EXPECT_THAT(result.shortfall, mentions("no trial"));
}

}  // namespace
}  // namespace dualis::test
