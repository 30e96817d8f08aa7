#include <nlohmann/json.hpp>

#include "dualis/offline/controller_file.hpp"
#include "dualis/offline/learner.hpp"
#include "dualis/offline/report.hpp"
#include "offline/design/base_gain.hpp"
#include "offline/design/shift_structure.hpp"
#include "offline/linalg/linalg.hpp"
#include "offline/linalg/riccati.hpp"
#include "offline/solver/native/gain_scan.hpp"
#include "tests/offline/certificate/loops.hpp"
#include "tests/offline/design/problems.hpp"
#include "tests/offline/fit/noisy.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/files.hpp"

namespace dualis::test {
namespace {

using linalg::product;

Model lagged_paper_model(int lags, Index samples) {
  Estimator estimator({"x1", "x2"}, {"u1", "u2"}, {}, {.lags = lags});
  add_run(estimator, paper_run(samples), 2);
  return estimator.unreviewed_model().value();
}

const Weights even = diagonal_weights({1, 1}, {1, 1});

TEST(ShiftStructure, SolvesTheEquationsThatDoublingDoes) {
  const Problem problem = make_problem(lagged_paper_model(20, 3000), even, {{0, 0.1}});
  const Matrix output = gain_output(problem, problem.information);
  const Matrix weight = definite_weight(problem) + product(Matrix(output.transpose()), output);
  int solved = 0;
  for (const double level : {0.0, 0.01, 0.1, 0.3, 3.0}) {
    const Matrix disturbance = level > 0 ? Matrix(level * problem.noise) : Matrix(problem.states(), 0);
    const Iterated shifted = shifted_feedback(problem, weight, disturbance);
    const std::optional<Matrix> doubled = linalg::riccati_feedback(problem.dynamics, weight, disturbance);
    ASSERT_FALSE(shifted.gave_up);
    ASSERT_EQ(shifted.result.has_value(), doubled.has_value()) << level;
    if (!doubled) continue;
    ++solved;
    EXPECT_LT(mismatch(*shifted.result, *doubled), 1e-8);
    const Matrix z = static_taps(*doubled).stack();
    const Matrix X =
        linalg::lyapunov(product(problem.dynamics, z), product(problem.noise, problem.noise.transpose())).value();
    EXPECT_LT(mismatch(shifted_covariance(problem, *doubled).result.value(), product(product(z, X), z.transpose())),
              1e-10);
  }
  EXPECT_THAT(solved, testing::AllOf(testing::Ge(3), testing::Le(4)));
}

TEST(LongState, TheCertificateBySignalsAgreesWithAScanOfTheWholeState) {
  const Model model = assess_run(noisy_run(4000, 1), {.lags = 25}).model;
  const Weights weights = diagonal_weights({100}, {0.1});
  const rt::ControlLaw law = lqr_controller(model, weights, {.integral = {{"y1", 10}}}).value();
  const Problem problem = make_problem(model, weights, {{0, 10}});
  const Matrix K = load_taps(problem, law)[0].bottomRows(1);
  const Certificate certificate = check(model, weights, law, {10});
  const double scanned = scan_static_gain(problem, gain_output(problem, problem.information), K);
  EXPECT_GE(certificate.gain, scanned);
  EXPECT_LT(certificate.gain, 1.001 * scanned);
  EXPECT_NEAR(certificate.cost / law.cost, 1, 1e-8);
}

TEST(LongState, StabilityAgreesWithEigenvaluesForTapsOfOtherLags) {
  const Model longer = lagged_paper_model(9, 2000);
  int stable = 0;
  for (const int lags : {1, 2}) {
    const rt::ControlLaw designed =
        design_as_named(lagged_paper_model(lags, 60L * lags), paper_weights(), {.tail = TailMode::none}).controller;
    ASSERT_GT(live_taps(designed), 1);
    for (int step = 0; step < 26; ++step) {
      const double factor = -6 + 0.7 * step;
      rt::ControlLaw law = designed;
      for (double& tap : law.phi_u) tap *= factor;
      const double radius = linalg::spectral_radius(loop_matrix(theta(longer), longer.layout(), state_space(law)));
      EXPECT_EQ(check(longer, even, law, {}, {.report_risk = false}).stable, radius < 1)
          << factor << " gives " << radius;
      stable += radius < 1 ? 1 : 0;
    }
  }
  EXPECT_THAT(stable, testing::AllOf(testing::Gt(3), testing::Lt(48)));
}

TEST(LongState, KeepsItsTapsWithinSmallSizesAndIsCompactBeyond) {
  const Scratch folder;
  for (const auto& [lags, taps] : {std::pair{20, 12}, {40, 1}}) {
    const Model model = lagged_paper_model(lags, 20'000);
    const Design made = design_as_named(model, even);
    ASSERT_EQ(made.status, Status::certified) << made.message;
    EXPECT_EQ(made.controller.taps, taps);
    EXPECT_EQ(made.controller.predictor, by_rows(theta(model)));
    write_controller(folder / "c.json", model, even, as_named(), made);
    EXPECT_EQ(nlohmann::json::parse(contents(folder / "c.json")).contains("feedback"), taps == 1);
    const ControllerFile file = read_controller(folder / "c.json");
    EXPECT_EQ(file.controller.phi_u, made.controller.phi_u);
    EXPECT_EQ(file.controller.predictor, made.controller.predictor);
    EXPECT_EQ(file.options.taps, 12);
    EXPECT_THAT(design_report(model, {}, made, review(model, even, {}, made)), mentions("Impulse response"));
  }
}

TEST(LongState, TheGainLimitBindsAsOnAShortOne) {
  const Model model = lagged_paper_model(20, 4500);
  const double least = diagnose(model).least_gain.value();
  EXPECT_EQ(design_as_named(model, even, {.gain_limit = 0.99 * least}).status, Status::infeasible);
  const Design made = design_as_named(model, even, {.gain_limit = 1.03 * least});
  ASSERT_EQ(made.status, Status::certified) << made.message;
  EXPECT_GT(made.controller.cost, 1.1 * lqr_controller(model, even)->cost);
  EXPECT_THAT(made.controller.gain, testing::AllOf(testing::Gt(least), testing::Lt(1.031 * least)));
}

TEST(LongState, ADesignHasRoomForTheLongestModelWithAnIntegrator) {
  const Model model = assess_run(noisy_run(20'000, 1), {.lags = max_lags}).model;
  const Design made = design_as_named(model, diagonal_weights({100}, {0.1}), {.integral = {{"y1", 10}}, .risk = 0.05});
  ASSERT_EQ(made.status, Status::certified) << made.message;
  EXPECT_EQ(made.controller.design_states(), 512);
}

// The noisy mass under its spring, with a learner that starts from nothing and redesigns once.
std::vector<Replan> learn(const FitOptions& fit, const DesignOptions& options) {
  rt::ControlLaw rough = lqr_controller(exact_model(Matrix{{0.5}}, Matrix{{1}}), diagonal_weights({1}, {1})).value();
  rough.phi_u = {-1};
  rt::Stepper stepper(rough, {.std_dev = {1}});
  std::vector<Replan> replans;
  Learner learner(stepper, Estimator(rough.states, rough.inputs, {}, fit), diagonal_weights({1e4}, {1e-3}), options,
                  {.schedule = {.horizon = 6000, .explore = 4000},
                   .on_replan = [&](const Replan& replan) { replans.push_back(replan); },
                   .background = false});
  Normal normal(1);
  NoisyMass mass;
  for (int t = 0; t < 6000; ++t) {
    stepper.tick([&](std::span<double> y) { y[0] = mass.measure(normal); },
                 [&](std::span<const double> u) { mass.apply(u[0], normal); });
    learner.update();
  }
  EXPECT_LT(std::abs(mass.x[0]), 2);
  return replans;
}

TEST(LongState, TheLearnerRefusesAModelThatItsSamplesRejectAndChoosesItsOwn) {
  const Replan refused = learn({.lags = 1}, as_named()).at(0);
  EXPECT_EQ(refused.outcome, Replan::Outcome::infeasible);
  EXPECT_THAT(refused.message, mentions("--lags auto"));
  const Replan published = learn({}, {}).at(0);
  ASSERT_EQ(published.outcome, Replan::Outcome::published) << published.message;
  EXPECT_GT(published.controller->lags, 5);
  EXPECT_LE(published.controller->risk.value(), 0.01);
}

}  // namespace
}  // namespace dualis::test
