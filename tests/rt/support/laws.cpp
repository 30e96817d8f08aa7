#include "tests/rt/support/laws.hpp"

#include <gtest/gtest.h>

#include <string>

#include "dualis/rt/open_loop.hpp"

namespace dualis::test {

Numbers random_numbers(std::mt19937_64& random, std::size_t count, double size) {
  Numbers numbers(count);
  for (double& number : numbers) number = size * (static_cast<double>(random() >> 11) * 0x1p-52 - 1);
  return numbers;
}

rt::ControlLaw zero_law(const Shape& shape) {
  rt::OpenLoop machine{.dt = 1e-3};
  for (std::size_t i = 1; i <= shape.states; ++i) machine.states.push_back("y" + std::to_string(i));
  for (std::size_t i = 1; i <= shape.inputs; ++i) machine.inputs.push_back("u" + std::to_string(i));
  rt::ControlLaw law = rt::open_loop_law(machine);
  law.lags = shape.lags;
  law.integrators = shape.integrators;
  law.taps = shape.taps;
  law.gain = 0.5;
  const std::size_t n = law.design_states();
  law.phi_x.assign(law.taps * n * n, 0);
  law.phi_u.assign(law.taps * shape.inputs * n, 0);
  for (std::size_t i = 0; i < n; ++i) law.phi_x[i * n + i] = 1;
  return law;
}

rt::ControlLaw random_law(const Shape& shape, std::uint64_t seed) {
  std::mt19937_64 random(seed);
  rt::ControlLaw law = zero_law(shape);
  const std::size_t n = law.design_states();
  const double size = 0.5 / static_cast<double>(n * law.taps);
  const Numbers later = random_numbers(random, law.phi_x.size() - n * n, size);
  law.phi_x.resize(n * n);
  law.phi_x.insert(law.phi_x.end(), later.begin(), later.end());
  law.phi_u = random_numbers(random, law.phi_u.size(), size);
  law.setpoint = random_numbers(random, shape.states);
  law.setpoint_input = random_numbers(random, shape.inputs);
  law.input_map = random_numbers(random, shape.inputs * shape.states);
  law.safe_input = random_numbers(random, shape.inputs, 0.1);
  return law;
}

rt::ControlLaw feedback_law(Shape shape, const Numbers& now, const Numbers& before, std::uint64_t seed) {
  shape.taps = 3;
  rt::ControlLaw law = zero_law(shape);
  law.dt = 1;
  const std::size_t n = law.design_states();
  const std::size_t tap = shape.inputs * n;
  std::mt19937_64 random(seed);
  const Numbers factor = random_numbers(random, n * n, 0.9 / static_cast<double>(n));
  for (std::size_t i = 0; i < n * n; ++i) law.phi_x[n * n + i] = factor[i];
  for (std::size_t i = 0; i < tap; ++i) {
    law.phi_u[i] = now[i];
    law.phi_u[tap + i] = before[i];
    for (std::size_t j = 0; j < n; ++j) {
      law.phi_u[tap + i] += now[i - i % n + j] * factor[j * n + i % n];
      law.phi_u[2 * tap + i] += before[i - i % n + j] * factor[j * n + i % n];
    }
  }
  return law;
}

rt::ControlLaw compact_law(const Shape& shape, std::uint64_t seed) {
  rt::ControlLaw law = random_law(shape, seed);
  std::mt19937_64 random(seed);
  const std::size_t regressors = law.layout().regressors().size();
  law.taps = 1;
  law.phi_x.clear();
  law.phi_u = random_numbers(random, shape.inputs * law.design_states(), 1 / static_cast<double>(regressors));
  law.predictor = random_numbers(random, shape.states * regressors, 1 / static_cast<double>(regressors));
  return law;
}

Numbers step(rt::Controller& controller, const Numbers& measurement) {
  Numbers command(controller.law().inputs.size());
  EXPECT_EQ(controller.act(measurement, command), rt::Step::ok);
  controller.prepare();
  return command;
}

void LinearPlant::apply(std::span<const double> u) {
  Numbers next = load;
  for (std::size_t i = 0; i < y.size(); ++i) {
    for (std::size_t j = 0; j < y.size(); ++j) next[i] += A[i * y.size() + j] * y[j];
    for (std::size_t j = 0; j < u.size(); ++j) next[i] += B[i * u.size() + j] * u[j];
  }
  y = next;
}

Numbers LinearPlant::run(rt::Controller& controller, int steps) {
  Numbers command;
  for (int t = 0; t < steps; ++t) apply(command = step(controller, y));
  return command;
}

LinearPlant heaters() { return {.A = {0.9, 0, 0, 0.9}, .B = {0.1, 0.03, 0.03, 0.1}, .y = {0, 0}}; }

rt::ControlLaw heater_law(std::uint64_t seed, std::size_t lags, const std::vector<std::size_t>& integrators) {
  const Shape shape{.lags = lags, .integrators = integrators};
  const std::size_t n = zero_law(shape).design_states();
  Numbers now(2 * n);
  Numbers before(2 * n);
  for (std::size_t i = 0; i < 2; ++i) {
    now[i * n + i] = -1.5;
    before[i * n + i] = -0.5;
    if (lags > 1) now[i * n + 2 * lags + i] = 0.3;
    for (std::size_t q = 0; q < integrators.size(); ++q) {
      const std::size_t column = n - integrators.size() + q;
      now[i * n + column] = integrators[q] == i ? -0.1 : -0.02;
      before[i * n + column] = integrators[q] == i ? -0.08 : 0;
    }
  }
  rt::ControlLaw law = feedback_law(shape, now, before, seed);
  law.input_map = {1 / 0.91, -0.3 / 0.91, -0.3 / 0.91, 1 / 0.91};
  return law;
}

}  // namespace dualis::test
