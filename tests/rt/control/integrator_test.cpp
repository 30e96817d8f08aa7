#include <gtest/gtest.h>

#include "rt/control/load_gain.hpp"
#include "tests/rt/support/expect.hpp"
#include "tests/rt/support/laws.hpp"

namespace dualis::test {
namespace {

using rt::Controller;

LinearPlant loaded_heaters() {
  LinearPlant plant = heaters();
  plant.load = {-0.5, -0.2};
  return plant;
}

TEST(Integrator, RemovesTheSteadyErrorOfALoad) {
  LinearPlant plant = loaded_heaters();
  Controller proportional(heater_law(1, 1, {}));
  plant.run(proportional, 1000);
  EXPECT_LT(plant.y[0], -1);
  Controller integral(heater_law(1));
  plant.run(integral, 1000);
  EXPECT_THAT(plant.y, near({0, 0}, 1e-10));
}

TEST(Integrator, KeepsItsLoadThroughARestartAFaultAndASwap) {
  for (const std::size_t lags : {1U, 2U, 3U}) {
    LinearPlant plant = loaded_heaters();
    Controller controller(heater_law(1, lags));
    const Numbers holding = plant.run(controller, 1500);
    const auto expect_no_jump = [&](const char* after) {
      for (int t = 0; t < 10; ++t) ASSERT_THAT(plant.run(controller, 1), near(holding, 1e-8)) << after << lags;
    };

    // This model is wrong about the input that holds the setpoint, which the integrator must not pass on.
    rt::ControlLaw other = heater_law(2, lags == 3 ? 2 : lags, {1, 0});
    other.setpoint_input = {1, -2};
    Controller next(other);
    ASSERT_TRUE(next.take_over(controller));
    swap(next, controller);
    expect_no_jump("swap");

    plant.load = {0.3, 0.3};
    plant.run(controller, 100);
    controller.restart();
    plant.load = loaded_heaters().load;
    plant.run(controller, 1500);
    controller.restart();
    expect_no_jump("restart");

    Numbers u(2);
    ASSERT_EQ(controller.act(Numbers{not_a_number, 0}, u), rt::Step::bad_measurement);
    controller.prepare(holding);
    expect_no_jump("fault");

    controller.reset();
    controller.prepare(other.setpoint_input);
    EXPECT_THAT(step(controller, {0, 0}), near(other.setpoint_input, 1e-12));
  }
}

TEST(Integrator, ASuccessorWithoutOneInheritsNoLoad) {
  LinearPlant plant = loaded_heaters();
  Controller controller(heater_law(1));
  plant.run(controller, 500);
  Controller next(heater_law(1, 1, {}));
  ASSERT_TRUE(next.take_over(controller));
  EXPECT_EQ(step(next, {0, 0}), Numbers(2));
}

TEST(LoadGain, DoesNotDependOnUnits) {
  const rt::ControlLaw law = random_law({.states = 3, .inputs = 2, .taps = 4, .lags = 2, .integrators = {2, 0}}, 1);
  const Numbers y{1e-9, 1, 1e8};
  const Numbers u{1e7, 1e-6};
  const Numbers unit{y[0], y[1], y[2], y[0], y[1], y[2], u[0], u[1], 1e-4 * y[2], 1e-4 * y[0]};
  const std::size_t n = unit.size();
  rt::ControlLaw scaled = law;
  for (std::size_t i = 0; i < law.phi_x.size(); ++i) scaled.phi_x[i] *= unit[i / n % n] / unit[i % n];
  for (std::size_t i = 0; i < law.phi_u.size(); ++i) scaled.phi_u[i] *= u[i / n % 2] / unit[i % n];
  Numbers gain = rt::load_gain(scaled);
  for (std::size_t i = 0; i < 4; ++i) gain[i] *= unit[n - 2 + i % 2] / u[i / 2];
  EXPECT_THAT(gain, near(rt::load_gain(law), 1e-12));
}

TEST(LoadGain, FallsBackOnTheFirstTapWhereThereIsNoSteadyGain) {
  rt::ControlLaw law = zero_law({.states = 1, .inputs = 1, .taps = 2, .integrators = {0}});
  law.phi_x = {1, 0, 0, 1, 0, 0, 0, -1};
  law.phi_u = {-2, -3, 0, 1};
  EXPECT_EQ(rt::load_gain(law), Numbers{-3});
}

}  // namespace
}  // namespace dualis::test
