#pragma once

#include <array>
#include <random>

#include "dualis/offline/design.hpp"
#include "dualis/rt/controller.hpp"

namespace dualis::test {

/// y⁺ = 0.99 y + 4 gain u + noise, at 1 Hz: a heater that full power takes to 400, with its model and a PI for it.
struct GuardedHeater {
  static Model model() {
    Model made = exact_model(Matrix{{0.99}}, Matrix{{4.0}});
    made.states = {"temp"};
    made.inputs = {"power"};
    made.dt = 1;
    made.noise_covariance *= 0.05 * 0.05;
    return made;
  }
  static Weights weights() { return diagonal_weights({1}, {100}); }
  static DesignOptions options() {
    return {.taps = 1,
            .setpoint = {{"temp", 150}},
            .integral = {{"temp", 0.01}},
            .input_min = {0},
            .input_max = {1},
            .rough = rt::RoughLaw{{0.3}, {{.kp = 0.004, .ki = 1e-4, .kd = 0.001, .filter = 2}}}};
  }
  static rt::ControlLaw law(const DesignOptions& asked = options()) {
    return design(model(), weights(), asked).controller;
  }

  /// One period, with the sensor showing `reading`. The gain is about the power that holds 150.
  rt::Step step(rt::Controller& controller, double reading) {
    const rt::Step outcome = controller.act(std::array{reading}, u);
    controller.prepare();
    y = 0.99 * y + 4 * (0.375 + gain * (u[0] - 0.375)) + 0.05 * normal(random);
    return outcome;
  }
  void run(rt::Controller& controller, int steps) {
    for (int t = 0; t < steps; ++t) step(controller, y);
  }

  double y = 150, gain = 1;
  std::array<double, 1> u{};
  std::mt19937_64 random{1};
  std::normal_distribution<double> normal{};
};

}  // namespace dualis::test
