#include <gmock/gmock.h>

#include "dualis/offline/tune.hpp"
#include "tests/offline/fit/simulated.hpp"

namespace dualis::test {
namespace {

// A millimetre stage at 1 kHz, with an encoder of 1 µm.
struct Slide {
  double dead_band = 0, place = 0, speed = 0, waiting = 0;

  [[nodiscard]] double reading() const { return 1e-3 * std::round(place * 1e3); }
  void apply(double input) {
    const double drive = std::copysign(std::max(std::abs(waiting) - dead_band, 0.0), waiting);
    waiting = input;
    for (int part = 0; part < 10; ++part) {
      const double force = drive - 0.004 * speed;
      if (speed == 0 && std::abs(force) < 1.3) continue;
      const double friction = 1 + 0.3 * std::exp(-speed * speed / 9);
      const double next = speed + 1e-4 * (force - std::copysign(friction, speed == 0 ? force : speed)) / 5e-4;
      speed = next * speed < 0 ? 0 : next;
      place += 1e-4 * speed;
    }
  }
  [[nodiscard]] Model fitted() {
    Normal noise(1);
    Matrix log(3000, 2);
    double dither = 0, last = 0;
    for (Index t = 0; t < log.rows(); ++t) {
      if (t % 12 == 0) dither = t < 24 ? 0 : 4 * std::clamp(noise(), -1.5, 1.5);
      log.row(t) << reading(), dither - 3 * reading() - 40 * (reading() - last);
      last = reading();
      apply(log(t, 1));
    }
    SampleArray samples(log, {"place"}, {"force"}, 1e-3);
    return fit(samples);
  }
};

TEST(Friction, AndADeadBandAreFittedInTheInputsUnits) {
  for (const double dead_band : {0.0, 0.8}) {
    const std::vector<rt::Friction> found = Slide{dead_band}.fitted().friction;
    ASSERT_EQ(found.size(), 1);
    EXPECT_TRUE(found[0].is_position);
    EXPECT_NEAR(found[0].force, 1, 0.2);
    EXPECT_NEAR(found[0].dead_band, dead_band, 0.2);
    EXPECT_NEAR(found[0].rest_band, 1e-3, 1e-4);
  }
}

TEST(Friction, AStageComesToRestWithinTwoCountsAndStaysThere) {
  rt::Controller controller(
      tune(Slide().fitted(), {.design = {.input_min = {-10}, .input_max = {10}}}).design.controller);
  Slide slide;
  for (const double target : {30.0, 30.5, 30.49, -7.0, -6.997}) {
    ASSERT_TRUE(controller.set_setpoint({&target, 1}));
    for (int t = 0; t < 2000; ++t) {
      const double y = slide.reading();
      double u = 0;
      ASSERT_EQ(controller.act({&y, 1}, {&u, 1}), rt::Step::ok);
      slide.apply(u);
      ASSERT_TRUE(t < 600 || (slide.speed == 0 && std::abs(slide.place - target) <= 2e-3)) << target << " at " << t;
    }
  }
}

}  // namespace
}  // namespace dualis::test
