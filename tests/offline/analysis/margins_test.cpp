#include "dualis/offline/margins.hpp"

#include <gtest/gtest.h>

#include "dualis/offline/review.hpp"
#include "offline/analysis/loop_shape.hpp"
#include "offline/analysis/steps.hpp"
#include "tests/offline/analysis/opened.hpp"
#include "tests/offline/design/problems.hpp"
#include "tests/support/errors.hpp"

namespace dualis::test {
namespace {

using std::numbers::pi;

rt::ControlLaw proportional(const Model& model, double gain) {
  rt::ControlLaw law = lqr_controller(model, diagonal_weights({1}, {1})).value();
  law.phi_u = {-gain};
  return law;
}

// Two derivatives of one measurement, one of them with a filter of 2,000 periods.
TEST(Margins, OfAPidAreThoseOfItsTransferFunction) {
  const Model model = delayed_plant(0.9, 0);
  rt::ControlLaw law = proportional(model, 0.3);
  const double dt = law.dt.value_or(1);
  law.derivatives = {{0, 0, 0.8 * dt, 2 * dt}, {0, 0, 100 * dt, 2000 * dt}};
  double peak = 0;
  for (int i = 1; i <= 10'000; ++i) {
    const std::complex<double> z = std::polar(1.0, pi * i / 10'000);
    const std::complex<double> controller =
        0.3 + 0.8 * (z - 1.0) / (3.0 * z - 2.0) + 100.0 * (z - 1.0) / (2001.0 * z - 2000.0);
    peak = std::max(peak, 1 / std::abs(1.0 + controller / (z - 0.9)));
  }
  EXPECT_NEAR(margins(model, law).at(0).peak_sensitivity.value(), peak, 1e-3 * peak);
}

// L = 1 / (z - 1.5): the loop's pole is 1.5 - factor, and |L| = 1 where cos ω = 0.75.
TEST(Margins, OfAnUnstableFirstOrderLoopAreTheClosedForms) {
  const Model model = delayed_plant(1.5, 0);
  const Margins found = margins(model, proportional(model, 1)).at(0);
  const double crossover = std::acos(0.75);
  const double lag = pi - std::arg(std::polar(1.0, crossover) - 1.5);
  EXPECT_NEAR(found.gain_low.value(), 0.5, 1e-8);
  EXPECT_NEAR(found.gain_high.value(), 2.5, 1e-8);
  EXPECT_NEAR(found.peak_sensitivity.value(), 2.5 / 1.5, 1e-8);
  EXPECT_NEAR(found.crossover_hz.value(), crossover / (2 * pi * 0.01), 1e-6);
  EXPECT_NEAR(found.phase_deg.value(), lag * 180 / pi, 1e-6);
  EXPECT_NEAR(found.delay_s.value(), lag / crossover * 0.01, 1e-9);
}

TEST(Margins, ThoseThatDoNotExistAreEmpty) {
  const Model model = delayed_plant(0.5, 0);
  const Margins weak = margins(model, proportional(model, 0.1)).at(0);
  EXPECT_NEAR(weak.gain_high.value(), 15, 1e-6);
  EXPECT_FALSE(weak.gain_low || weak.phase_deg || weak.delay_s || weak.crossover_hz);
  EXPECT_FALSE(margins(model, proportional(model, 0)).at(0).gain_high);
  EXPECT_FALSE(margins(model, proportional(model, 2)).at(0).peak_sensitivity);
}

struct Tested {
  int lower = 0;
  int phases = 0;
  int delays = 0;
};

void expect_edges_of_stability(const Opened& loop, const Margins& found, double period, Tested& tested) {
  EXPECT_NEAR(found.peak_sensitivity.value(), loop.peak(), 5e-3 * loop.peak());
  for (const double share : {0.3, 0.7, 0.998}) {
    EXPECT_TRUE(loop.stable(std::pow(found.gain_high.value_or(1e3), share)));
    EXPECT_TRUE(loop.stable(std::pow(found.gain_low.value_or(1e-3), share)));
    EXPECT_TRUE(loop.stable(std::polar(1.0, share * found.phase_deg.value_or(180) * pi / 180)));
  }
  EXPECT_FALSE(found.gain_high && loop.stable(1.002 * *found.gain_high));
  EXPECT_FALSE(found.gain_low && loop.stable(0.998 * *found.gain_low));
  tested.lower += found.gain_low ? 1 : 0;
  if (!found.phase_deg || !found.delay_s) return;
  ++tested.phases;
  EXPECT_FALSE(loop.stable(std::polar(1.0, 1.002 * *found.phase_deg * pi / 180)));
  EXPECT_NEAR(loop.sensitivity(2 * pi * period * found.crossover_hz.value()).real(), 0.5, 1e-6);
  const auto steps = static_cast<Index>(*found.delay_s / period);
  if (steps > 40) return;
  EXPECT_TRUE(loop.stable_when_delayed(steps));
  // Where the gain crosses 1 twice, a longer delay may be stable again.
  tested.delays += loop.stable_when_delayed(steps + 1) ? 0 : 1;
}

TEST(Margins, AreTheEdgesOfStabilityOfRandomLoops) {
  Tested tested;
  for (std::uint64_t seed = 0; seed < 40; ++seed) {
    SCOPED_TRACE(seed);
    auto [model, weights] = random_task(seed, 0.8);
    model.dt = 0.1;
    DesignOptions options{.taps = 3};
    if (seed % 4 == 0) options.integral = {{model.states[0], weights.Q(0, 0)}};
    const Design made = design_as_named(model, weights, options);
    if (made.status != Status::certified) continue;
    Index input = 0;
    for (const Margins& found : margins(model, made.controller)) {
      expect_edges_of_stability(Opened(model, made.controller, input++), found, 0.1, tested);
    }
  }
  EXPECT_GE(tested.lower, 5);
  EXPECT_GE(tested.phases, 20);
  EXPECT_GE(tested.delays, 0.85 * tested.phases);
}

TEST(Margins, OfALoopWithDeadTimeAreTakenOnTheLongModel) {
  const Model truth = delayed_plant(1.02, 9);
  const rt::ControlLaw law = lqr_controller(truth, diagonal_weights({1}, {10})).value();
  Tested tested;
  expect_edges_of_stability(Opened(truth, law, 0), margins(truth, law).at(0), 0.01, tested);
  EXPECT_EQ(tested.delays, 1);

  Model short_model = delayed_plant(1.02, 0);
  const rt::ControlLaw gentle = proportional(short_model, 0.1);
  short_model.long_model = std::make_shared<const Model>(truth);
  EXPECT_NEAR(margins(short_model, gentle).at(0).peak_sensitivity.value(), Opened(truth, gentle, 0).peak(), 0.02);
}

TEST(Margins, APeakAboveThreeDrawsAWarningThatNamesTheFlag) {
  const Model model = delayed_plant(1.2, 6);
  const Weights weights = diagonal_weights({1}, {0.01});
  EXPECT_THAT(review(model, weights, {}, design_as_named(model, weights)).warnings,
              testing::Contains(mentions("--peak-sensitivity")));
  EXPECT_THAT(margin_warnings({{"u", 2.9}}), testing::IsEmpty());
  EXPECT_THAT(margin_warnings({{"u", 2.9}}, 2), testing::ElementsAre(mentions("beyond")));
}

// x⁺ = -0.5 x + 1.5 r for a setpoint r, and -0.5 x + d for a load d. The command's variance is 1 / (1 - 0.25).
TEST(LoopAnalysis, StepsPolesAndNoiseOfAFirstOrderLoopAreTheClosedForms) {
  const Model model = delayed_plant(0.5, 0);
  const rt::ControlLaw law = proportional(model, 1);
  EXPECT_NEAR(loop_poles(model, law).closed.at(0).real(), -0.5, 1e-12);
  EXPECT_NEAR(command_noise(model, law)[0], std::sqrt(4.0 / 3), 1e-9);
  const Steps steps = step_responses(model, law, 0.5, 4);
  const StepResponse& setpoint = steps.setpoints.at(0);
  EXPECT_NEAR(setpoint.overshoot, 0.5, 1e-9);
  EXPECT_EQ(setpoint.settling, 6);
  EXPECT_NEAR(setpoint.commands.maxCoeff(), 1.5, 1e-9);
  const StepResponse& load = steps.loads.at(0);
  EXPECT_NEAR(load.measurements.maxCoeff(), 1, 1e-9);
  EXPECT_NEAR(load.measurements.rightCols(1)(0), 2.0 / 3, 1e-9);
}

// The band's plants are other draws than these, so only the spreads can agree.
TEST(LoopAnalysis, TheBandIsAsWideAsThePosterior) {
  Model model = delayed_plant(0.9, 0);
  const rt::ControlLaw law = proportional(model, 0.5);
  model.region = Region{.gram = 1e4 * Matrix::Identity(2, 2), .radius = 5};
  const LoopShape shape = loop_shape(model, law, margins(model, law));
  const Index last = std::ssize(shape.frequencies) - 1;
  EXPECT_NEAR(std::abs(shape.sensitivities.at(0)(last, 0)), 1.9 / 1.4, 1e-12);
  double variance = 0;
  for (const auto& plant : shape.sensitivities) variance += std::norm(plant(last, 0) - 1.9 / 1.4) / 40;
  // At π, S = (1 + a) / (1 + a - b / 2), and a and b each have a spread of 0.01.
  EXPECT_NEAR(std::sqrt(variance), 0.01 * std::hypot(0.5, 0.95) / (1.4 * 1.4), 0.0018);
}

}  // namespace
}  // namespace dualis::test
