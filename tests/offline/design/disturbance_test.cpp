#include <gmock/gmock.h>

#include <array>
#include <cmath>
#include <functional>
#include <limits>
#include <sstream>

#include "dualis/offline/assessment.hpp"
#include "dualis/offline/controller_file.hpp"
#include "dualis/offline/tune.hpp"
#include "dualis/rt/stepper.hpp"
#include "tests/offline/fit/simulated.hpp"
#include "tests/support/errors.hpp"

namespace dualis::test {
namespace {

// Its heater is two steps late. The draught acts through a lag of its own, and a unit of it takes 0.3 of the heater.
struct DraughtyRoom {
  double air = 20, wall = 2, sensed = 20, late = 0.6, later = 0.6;
  Normal noise{1};

  double read() { return sensed + 0.01 * noise(); }
  void step(double heat, double draught) {
    wall += 0.2 * (draught - wall);
    air += 0.02 * (20 - air) + 0.5 * (later - 0.3 * wall);
    sensed += 0.3 * (air - sensed);
    later = std::exchange(late, heat);
  }
};

using Draught = std::function<double(int step)>;
double gusts(int step) { return 2 + 0.5 * ((step / 170) % 3 - 1); }
double breeze(int step) { return 2 + 0.5 * std::sin(step / 40.0); }

Model room_model(const Draught& draught, const FitOptions& options = {}) {
  DraughtyRoom room;
  Normal dither(2);
  std::stringstream log("y,u,draught,idle\n", std::ios::in | std::ios::out | std::ios::ate);
  double heat = 0.6;
  for (int t = 0; t < 2500; ++t) {
    if (t % 5 == 0) heat = 0.6 + 0.1 * dither();
    log << room.read() << ',' << heat << ',' << draught(t) << ",7\n";
    room.step(heat, draught(t));
  }
  return fit(
      LogReader({{"room", &log}}, {.states = {"y"}, .inputs = {"u"}, .dt = 1, .disturbances = {"draught", "idle"}}),
      options);
}

Tuning room_tuning(const Model& model, std::optional<PidBlock> pid = {}) {
  return tune(model, {.design = {.setpoint = {{"y", 20}}, .input_min = {0}, .input_max = {1}}, .pid = pid});
}

// The largest error once it has settled. `reported` is what the controller is told.
double room_upset(const rt::ControlLaw& law, const Draught& draught, const Draught& reported) {
  DraughtyRoom room;
  rt::Controller controller(law);
  std::vector<double> u(1);
  double worst = 0;
  for (int t = 0; t < 1500; ++t) {
    EXPECT_EQ(controller.act(std::vector{room.read(), reported(t), 7.0}, u), rt::Step::ok);
    room.step(u[0], draught(t));
    if (t > 300) worst = std::max(worst, std::abs(room.sensed - 20));
  }
  EXPECT_EQ(controller.alarm().count, 0);
  return worst;
}

double never_reported(int /*step*/) { return std::numeric_limits<double>::quiet_NaN(); }

TEST(Disturbances, TheyAreFittedFromStepsOrFromASmoothSignalAndFedForward) {
  for (const Draught& logged : {Draught(gusts), Draught(breeze)}) {
    const Model model = room_model(logged);
    EXPECT_THAT(model.inputs, testing::ElementsAre("u"));
    const rt::ControlLaw law = room_tuning(model).design.controller;
    EXPECT_NEAR(law.compensation.steady_gain(0, 0), 0.3, 0.03) << logged(0);
    EXPECT_EQ(law.compensation.steady_gain(0, 1), 0);
    EXPECT_LT(room_upset(law, logged, logged), 0.35 * room_upset(law, logged, never_reported));
  }
}

TEST(Disturbances, TheRegionAllowsForNotKnowingTheirEffect) {
  std::stringstream log("y,u,d\n", std::ios::in | std::ios::out | std::ios::ate);
  Normal normal(3);
  double y = 0;
  for (int t = 0; t < 400; ++t) {
    const double d = normal(), u = d + 0.5 * normal();
    log << y << ',' << u << ',' << d << '\n';
    y = 0.5 * y + u - 2 * d + 0.1 * normal();
  }
  const Model model =
      fit(LogReader({{"log", &log}}, {.states = {"y"}, .inputs = {"u"}, .dt = 1, .disturbances = {"d"}}), {.lags = 1});
  EXPECT_NEAR(model.B(0, 0), 1, 0.05);
  EXPECT_NEAR(model.disturbances.effect(0, 0), -2, 0.05);
  // Only the quarter of a unit that is the input's own counts, and not its whole variance of 1.25.
  EXPECT_NEAR(model.region.value().gram(1, 1) / 400, 0.25, 0.05);
}

TEST(Disturbances, APidGetsTheStaticGainAndFilesKeepEverything) {
  const Model model = room_model(gusts);
  const Tuning pid = room_tuning(model, PidBlock::parallel);
  EXPECT_THAT(pid.design.controller.compensation.gains, testing::ElementsAre(testing::DoubleNear(0.3, 0.02), 0));
  for (const Tuning& one : {pid, room_tuning(model)}) {
    const ControllerFile file = parse_controller(controller_text(model, one.weights, one.options, one.design), "text");
    EXPECT_EQ(file.controller.compensation, one.design.controller.compensation);
    EXPECT_EQ(file.controller.disturbances, model.disturbances.names);
    EXPECT_EQ(file.model.value().disturbances.effect, model.disturbances.effect);
  }
}

TEST(Disturbances, AMissingValueHoldsTheLastAndAWildOneIsBounded) {
  const rt::ControlLaw law = room_tuning(room_model(gusts)).design.controller;
  const Draught patchy = [](int t) { return t % 170 > 3 && t % 2 == 0 ? never_reported(t) : gusts(t); };
  EXPECT_EQ(room_upset(law, gusts, patchy), room_upset(law, gusts, gusts));
  EXPECT_LT(room_upset(law, gusts, [](int t) { return t == 700 ? 1e300 : gusts(t); }), 1);
}

TEST(Disturbances, OneThatOverpowersTheHeaterIsNoFault) {
  const Draught gale = [](int t) { return t > 400 && t < 900 ? 4 : 2; };
  EXPECT_GT(room_upset(room_tuning(room_model(gusts)).design.controller, gale, gale), 3);
}

TEST(Disturbances, ASwapToAFeedforwardGivesNoBumpAndSamplesTellItsPart) {
  const rt::ControlLaw law = room_tuning(room_model(gusts)).design.controller;
  rt::ControlLaw without = law;
  without.compensation = {};
  rt::Stepper stepper(without);
  rt::SampleQueue& queue = stepper.add_queue();
  DraughtyRoom room;
  double worst = 0;
  for (int t = 0; t < 700; ++t) {
    if (t == 500) stepper.mailbox().publish(law);
    stepper.tick(
        [&](std::span<double> y) {
          std::ranges::copy(std::array{room.read(), t < 600 ? 2.5 : never_reported(t), 7.0}, y.begin());
        },
        [&](std::span<const double> u) { room.step(u[0], 2.5); });
    if (t >= 500) worst = std::max(worst, std::abs(room.sensed - 20));
  }
  EXPECT_LT(worst, 0.06);
  rt::Sample last;
  while (queue.pop(last)) {
  }
  EXPECT_THAT(last.disturbances, testing::ElementsAre(2.5, 7));
  EXPECT_NEAR(last.compensation.at(0), 0.3 * (2.5 - law.compensation.level[0]), 0.02);
}

TEST(Disturbances, EachNeedsANameOfItsOwn) {
  std::stringstream log("y,u\n");
  EXPECT_THAT(refusal([&] {
                LogReader({{"log", &log}}, {.states = {"y"}, .inputs = {"u"}, .disturbances = {"u"}});
              }),
              mentions("disturbance", "no other signal"));
}

}  // namespace
}  // namespace dualis::test
