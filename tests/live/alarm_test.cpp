#include <gmock/gmock.h>

#include "bench/guard/subject.hpp"
#include "tests/support/files.hpp"

namespace dualis::test {
namespace {

using bench::Fault;
using bench::Lived;
using bench::Story;
using bench::Subject;
using bench::Verdict;
using Kind = rt::Alarm::Kind;
using testing::ElementsAre;
using testing::Field;
using testing::IsEmpty;

auto is(Kind kind) { return Field(&Verdict::Alarm::kind, kind); }

class Alarms : public testing::Test {
 protected:
  [[nodiscard]] Subject tuned(const std::string& name) const {
    const std::vector<bench::Machine> machines = bench::nonlinear_machines();
    return {*std::ranges::find(machines, name, &bench::Machine::name), folder.path()};
  }

  Scratch folder;
};

void expect_caught_in_time(const Subject& subject) {
  for (const Story& story : subject.faults()) {
    for (const bool drives : {false, true}) {
      EXPECT_LE(subject.catches(drives, story).lateness, 4)
          << bench::fault_names.at(static_cast<std::size_t>(story.fault) - 1) << ", seed " << story.seed;
    }
  }
}

void expect_no_false_alarm(const Subject& subject, std::uint64_t stories) {
  std::uint64_t sound = 0;
  for (std::uint64_t seed = 1; seed <= stories; ++seed) {
    const bench::Health health = subject.health_in(seed % 10 == 0, subject.healthy_story(seed));
    EXPECT_NE(health, bench::Health::false_alarm) << "seed " << seed;
    sound += health == bench::Health::sound ? 1 : 0;
  }
  EXPECT_GT(sound, stories * 9 / 10);
}

TEST_F(Alarms, AHeaterIsStoppedOnEveryFaultAndOnNothingElse) {
  const Subject heater = tuned("heater");
  expect_caught_in_time(heater);
  expect_no_false_alarm(heater, 30);
  for (const auto& [fault, kind] : {std::pair{Fault::fall_off, Kind::wrong_way}, {Fault::cut, Kind::no_response}}) {
    const Story story{.steps = 4 * heater.dwell, .fault = fault, .fault_step = heater.dwell};
    Lived lived(heater.machine, story);
    EXPECT_THAT(heater.run(false, story, lived).alarms, ElementsAre(is(kind)));
    EXPECT_LT(lived.coast(), 200);
  }
}

TEST_F(Alarms, SoIsAStageWithFrictionAndNoNoise) {
  const Subject stage = tuned("stage");
  expect_caught_in_time(stage);
  expect_no_false_alarm(stage, 30);
}

TEST_F(Alarms, AnArmIsKeptThroughAPushAndStoppedUnderOneThatLasts) {
  const Subject joint = tuned("joint");
  expect_no_false_alarm(joint, 30);
  for (const bool drives : {false, true}) {
    Story story{.steps = 5 * joint.dwell, .targets = {{1, 1.2}}, .loads = {{joint.dwell, -10}, {joint.dwell + 300, 0}}};
    Lived pushed(joint.machine, story);
    EXPECT_THAT(joint.run(drives, story, pushed).alarms, IsEmpty());
    EXPECT_NEAR(pushed.error, 0, 0.01);
    story.loads.pop_back();
    Lived held(joint.machine, story);
    EXPECT_TRUE(joint.run(drives, story, held).stopped);
  }
}

TEST_F(Alarms, ATankThatSwingsAtALowLevelGoesOnUnderItsRoughController) {
  const Subject cone = tuned("cone");
  const Story story{.steps = 3 * cone.dwell, .targets = {{100, 0.25}}, .glide = 300};
  for (const bool drives : {false, true}) {
    Lived lived(cone.machine, story);
    const Verdict verdict = cone.run(drives, story, lived);
    EXPECT_THAT(verdict.alarms, ElementsAre(is(Kind::hand_over)));
    EXPECT_FALSE(verdict.stopped || lived.left_envelope);
    EXPECT_NEAR(lived.error, 0, 0.005);
  }
  Lived unguarded(cone.machine, story);
  EXPECT_TRUE(cone.bare.run(cone.machine, story, unguarded).stopped);
}

TEST_F(Alarms, AReadingFarOutsideTheEnvelopeIsBridgedAndMovesNothing) {
  const Subject cone = tuned("cone");
  for (const bool drives : {false, true}) {
    const Story calm{.steps = 1000};
    const Story glitched{.steps = 1000, .glitches = 400};
    Lived sound(cone.machine, calm);
    Lived lived(cone.machine, glitched);
    cone.run(drives, calm, sound);
    EXPECT_THAT(cone.run(drives, glitched, lived).alarms, ElementsAre(is(Kind::glitch), is(Kind::glitch)));
    EXPECT_EQ(lived.step, 1000);
    EXPECT_NEAR(lived.squared_error / sound.squared_error, 1, 0.1);
  }
}

}  // namespace
}  // namespace dualis::test
