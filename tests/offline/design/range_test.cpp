#include <gmock/gmock.h>

#include <deque>

#include "dualis/offline/assessment.hpp"
#include "dualis/offline/controller_file.hpp"
#include "dualis/offline/tune.hpp"
#include "dualis/rt/controller_file.hpp"
#include "tests/offline/fit/simulated.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/files.hpp"

namespace dualis::test {
namespace {

// A tank whose area is (level / 0.5)^taper, with a dead time of two steps. Its input is from 0 to 100.
struct Tank {
  double taper, level;
  std::deque<double> pipe = std::deque(2, holding(level));
  Normal noise{1};

  static double holding(double at) { return 50 * std::sqrt(at); }
  [[nodiscard]] double gain(double at) const { return 5e-4 / std::pow(at / 0.5, taper); }
  double reading() { return level + 5e-4 * noise(); }
  void apply(double input) {
    pipe.push_back(input);
    level += gain(level) * (pipe.front() - (taper > 0 ? holding(level) : holding(0.5) + 35 * (level - 0.5)));
    pipe.pop_front();
  }
  [[nodiscard]] Model linearised(double at) const {
    Model model = exact_model(Matrix{{1.0}}, Matrix{{0.0}});
    model.lags = 3;
    model.A = Matrix::Zero(1, model.layout().lagged());
    model.A(0, 0) = 1 - gain(at) * 25 / std::sqrt(at);
    model.A(0, model.layout().input(2)) = gain(at);
    return model;
  }
};

constexpr Index rows_per_level = 1500;

// One log, which dwells at each level under a PI and a dither.
Model fitted(double taper, const std::vector<double>& levels, const StateRange& range) {
  Matrix log = Matrix::Constant(std::ssize(levels) * (rows_per_level + 1), 2, NAN);
  for (Index row = 0; const double level : levels) {
    Tank tank{taper, level};
    double integral = 0, dither = 0;
    for (Index t = 0; t < rows_per_level; ++t, ++row) {
      const double y = tank.reading();
      if (t % 4 == 0) dither = std::copysign(1.5e-3 / tank.gain(level), tank.noise());
      integral += level - y;
      log.row(row) << y, Tank::holding(level) + (0.08 * (level - y) + 0.002 * integral) / tank.gain(level) + dither;
      tank.apply(log(row, 1));
    }
    ++row;
  }
  SampleArray samples(log, {"level"}, {"valve"}, 1);
  return assess(samples, {}, range).model;
}

class Range : public testing::Test {
 protected:
  Tuning tuned(double taper) {
    model = fitted(taper, {0.3, 0.42, 0.6, 0.85}, options.design.range.value());
    return tune(model, options);
  }

  TuneOptions options{
      .design = {
          .setpoint = {{"level", 0.5}}, .input_min = {0}, .input_max = {100}, .range = StateRange{"level", 0.3, 0.85}}};
  Model model;
};

TEST_F(Range, ATankWhoseGainFallsEightfoldGetsAScheduleThatKeepsItsPeakAtEveryLevel) {
  const Design design = tuned(2).design;
  ASSERT_EQ(design.status, Status::certified) << design.message;
  ASSERT_TRUE(design.controller.range.value().is_scheduled());
  EXPECT_LE(design.certificate.peak_sensitivity, 2);
  EXPECT_GT(std::ranges::count(design.certificate.levels, true, &LevelProof::interpolated), 8);
  const Tank tank{2, 0.5};
  for (int percent = 30; percent <= 85; ++percent) {
    const double level = percent / 100.0;
    EXPECT_THAT(performance(tank.linearised(level), rt::frozen_at(design.controller, level)).peak_sensitivity,
                testing::AllOf(testing::Gt(1.4), testing::Lt(2.2)))
        << level;
  }
}

TEST_F(Range, ItsFileRunsOverAllOfItWithNoAlarmAndRefusesTheRest) {
  const Tuning tuning = tuned(2);
  const Scratch folder;
  write_controller(folder / "c.json", model, tuning.weights, tuning.options, tuning.design);
  const rt::ControlLaw law = rt::load_controller(folder / "c.json");
  EXPECT_EQ(law.range, tuning.design.controller.range);
  EXPECT_TRUE(certificate_of(read_controller(folder / "c.json")).certified());

  rt::Controller controller(law);
  Tank tank{2, 0.5};
  for (const double target : {0.85, 0.3, 0.6}) {
    ASSERT_TRUE(controller.set_setpoint({&target, 1}));
    for (int t = 0; t < 600; ++t) {
      const double y = tank.reading();
      double u = 0;
      ASSERT_EQ(controller.act({&y, 1}, {&u, 1}), rt::Step::ok);
      tank.apply(u);
      ASSERT_THAT(tank.level, testing::AllOf(testing::Gt(0.28), testing::Lt(0.87)));
    }
    EXPECT_NEAR(tank.level, target, 0.002);
  }
  EXPECT_EQ(controller.alarm().count, 0);
  for (const double outside : {0.29, 0.86}) {
    EXPECT_FALSE(controller.set_setpoint({&outside, 1}) || controller.set_target({&outside, 1}));
  }
}

// The same pushes, on the law as it runs and on the one that was proved, between two knots.
TEST_F(Range, TheLoopAtRestIsTheOneThatWasProved) {
  rt::ControlLaw law = tuned(2).design.controller;
  rt::ControlLaw frozen = rt::frozen_at(law, 0.5);
  frozen.guide.reset();
  rt::Controller scheduled(law), proved(frozen);
  Normal noise(2);
  for (int t = 0; t < 300; ++t) {
    const double y = 0.5 + (t > 0 ? 1e-4 * (noise() + 0.5) : 0);
    double u = 0, v = 0;
    scheduled.act({&y, 1}, {&u, 1});
    proved.act({&y, 1}, {&v, 1});
    ASSERT_NEAR(u, v, 1e-8) << t;
  }
}

TEST_F(Range, ALinearMachineGetsOneLaw) {
  const Design design = tuned(0).design;
  ASSERT_EQ(design.status, Status::certified) << design.message;
  EXPECT_FALSE(design.controller.range.value().is_scheduled());
  EXPECT_LE(design.certificate.peak_sensitivity, 2);
}

TEST_F(Range, NothingIsProvedWhereNoLogWasTaken) {
  EXPECT_THAT(refusal([&] {
                fitted(2, {0.42, 0.6, 0.85}, options.design.range.value());
              }),
              mentions("say nothing", "0.3"));
  const Tuning tuning = tuned(2);
  EXPECT_THAT(refusal([&] { tune(model.knots[1], options); }), mentions("several operating points"));
  EXPECT_THAT(refusal([&] { controller_text(model.knots[1], tuning.weights, tuning.options, tuning.design); }),
              mentions("one operating point"));

  rt::ControlLaw wider = tuning.design.controller;
  wider.range.value().min = 0.1;
  EXPECT_THAT(check(model, tuning.weights, wider).objection, mentions("say nothing"));
  rt::ControlLaw harder = tuning.design.controller;
  for (double& gain : std::span(harder.range.value().knots.front().phi_u).first(harder.lags)) gain *= 4;
  EXPECT_THAT(check(model, tuning.weights, harder).objection, mentions("at 0.3", "unstable"));
}

}  // namespace
}  // namespace dualis::test
