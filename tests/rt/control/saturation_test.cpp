#include <gtest/gtest.h>

#include <cmath>

#include "tests/rt/support/expect.hpp"
#include "tests/rt/support/laws.hpp"

namespace dualis::test {
namespace {

using rt::Controller;

// For x⁺ = a x + u in each of `size` channels, the response Φx = 1 + 0.6 z⁻¹ - 0.6 z⁻², whose inverse is unstable.
rt::ControlLaw law_with_unstable_recursion(double a, std::size_t size) {
  rt::ControlLaw law = zero_law({size, size, 3});
  const double response[] = {1, 0.6, -0.6, 0};
  for (std::size_t k = 0; k < 3; ++k) {
    for (std::size_t i = 0; i < size; ++i) {
      law.phi_x[(k * size + i) * size + i] = response[k];
      law.phi_u[(k * size + i) * size + i] = response[k + 1] - a * response[k];
    }
  }
  law.input_min[0] = -1;
  law.input_max[0] = 1;
  return law;
}

TEST(Saturation, AnUnstableRecursionDoesNotWindUp) {
  for (const auto& [a, start] : {std::pair{0.99, 300.0}, std::pair{1.02, 45.0}}) {
    LinearPlant plant{.A = {a}, .B = {1}, .y = {start}};
    Controller controller(law_with_unstable_recursion(a, 1));
    while (plant.y[0] > 3) ASSERT_EQ(plant.run(controller, 1), Numbers{-1}) << "at " << plant.y[0];
    EXPECT_GT(controller.saturated_steps(), 100);
    plant.run(controller, 30);
    EXPECT_NEAR(plant.y[0], 0, 1e-9);
  }
}

TEST(Saturation, TheFreeInputKeepsAnUnstableStateWhileTheOtherIsStuck) {
  LinearPlant plant{.A = {1.02, 0, 0, 1.02}, .B = {1, 0, 0, 1}, .y = {50, 10}};
  Controller controller(law_with_unstable_recursion(1.02, 2));
  for (int t = 0; t < 300; ++t) ASSERT_EQ(plant.run(controller, 1)[0], -1);
  EXPECT_NEAR(plant.y[1], 0, 1e-9);
  EXPECT_EQ(controller.saturated_steps(), 300);
}

// Steps until the heaters have settled, after a load that kept the first input at its limit for `stuck` steps.
int recovery_time(rt::ControlLaw law, int stuck) {
  law.input_min = {-1, -50};
  law.input_max = {1, 50};
  Controller controller(law);
  LinearPlant plant = heaters();
  plant.load = {-0.5, -0.1};
  const Numbers command = plant.run(controller, stuck);
  EXPECT_EQ(command[0], 1);
  EXPECT_LT(std::abs(command[1]), 10);
  plant.load = {0, 0};
  int settled = 0;
  for (int t = 1; t <= 2000; ++t) {
    EXPECT_LE(std::abs(plant.run(controller, 1)[0]), 1);
    if (std::abs(plant.y[0]) + std::abs(plant.y[1]) > 1e-3) settled = t;
  }
  return settled;
}

TEST(Saturation, RecoveryTakesNoLongerAfterALongerStayAtTheLimit) {
  for (const rt::ControlLaw& law : {heater_law(1), heater_law(2, 2), heater_law(3, 1, {0})}) {
    const int after_short = recovery_time(law, 400);
    EXPECT_LT(after_short, 300);
    EXPECT_NEAR(recovery_time(law, 8000), after_short, 2);
  }
}

TEST(Saturation, TheFreeInputGoesOnIntegrating) {
  rt::ControlLaw law = heater_law(1);
  law.input_max = {1, 50};
  Controller controller(law);
  LinearPlant plant = heaters();
  plant.load = {-0.5, -0.5};
  EXPECT_EQ(plant.run(controller, 1000)[0], 1);
  EXPECT_NEAR(0.02 * plant.y[0] + 0.18 * plant.y[1], 0, 1e-9);  // The second row of the integral gain.
}

TEST(Saturation, AnIntegratorCanLeadAnInputOffItsLimit) {
  for (const rt::ControlLaw& unlimited : {heater_law(1), heater_law(1, 1, {0})}) {
    rt::ControlLaw law = unlimited;
    law.setpoint_input = {9, 0};
    law.input_max = {1, 50};
    Controller controller(law);
    LinearPlant plant = heaters();
    plant.run(controller, 1500);
    EXPECT_GT(controller.saturated_steps(), 10);
    EXPECT_NEAR(plant.y[0], 0, 1e-9);
  }
}

TEST(Saturation, TheLagsHoldTheInputThatWasApplied) {
  rt::ControlLaw law = zero_law({.states = 1, .inputs = 1, .lags = 2});
  law.phi_u = {1, 0, 0.5};
  law.input_max = {2};
  Controller controller(law);
  EXPECT_EQ(step(controller, {100}), Numbers{2});
  EXPECT_EQ(step(controller, {0}), Numbers{1});
}

}  // namespace
}  // namespace dualis::test
