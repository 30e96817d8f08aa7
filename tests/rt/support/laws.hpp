#pragma once

#include <cstddef>
#include <cstdint>
#include <random>
#include <span>
#include <vector>

#include "dualis/rt/controller.hpp"

namespace dualis::test {

using Numbers = std::vector<double>;

/// `count` numbers, uniform within ±size, that are the same with every standard library.
Numbers random_numbers(std::mt19937_64& random, std::size_t count, double size = 1);

/// The sizes of a law.
struct Shape {
  std::size_t states = 2;
  std::size_t inputs = 2;
  std::size_t taps = 1;
  std::size_t lags = 1;
  std::vector<std::size_t> integrators{};
};

/// A certified law at 1 kHz with no limits, whose only nonzero number is Φx(1) = I.
rt::ControlLaw zero_law(const Shape& shape);

/// Dense taps, small enough that Φx⁻¹ is stable, about a random operating point.
rt::ControlLaw random_law(const Shape& shape, std::uint64_t seed);

/// The feedback u(t) = now x(t) + before x(t-1), with dt = 1. Both polynomials are multiplied by a stable factor drawn
/// from `seed`, so the history and the steady gain are not what the first tap suggests.
rt::ControlLaw feedback_law(Shape shape, const Numbers& now, const Numbers& before, std::uint64_t seed);

/// A static gain with no Φx, and a predictor, both small and dense.
rt::ControlLaw compact_law(const Shape& shape, std::uint64_t seed);

/// One whole step that must succeed.
Numbers step(rt::Controller& controller, const Numbers& measurement);

/// y(t+1) = A y(t) + B u(t) + load.
struct LinearPlant {
  Numbers A;
  Numbers B;
  Numbers y;
  Numbers load = Numbers(y.size());

  void apply(std::span<const double> u);
  /// Closes the loop for some steps, and returns the last command.
  Numbers run(rt::Controller& controller, int steps);
};

/// Two coupled heaters, which settle at y = [1 0.3; 0.3 1] u.
LinearPlant heaters();

/// Proportional and integral control of `heaters`, with an integrator on each of the given states.
rt::ControlLaw heater_law(std::uint64_t seed, std::size_t lags = 1,
                          const std::vector<std::size_t>& integrators = {0, 1});

}  // namespace dualis::test
