#include <numeric>
#include <utility>

#include "dualis/offline/certificate.hpp"
#include "dualis/offline/review.hpp"
#include "dualis/rt/controller.hpp"
#include "tests/offline/design/problems.hpp"
#include "tests/support/errors.hpp"

namespace dualis::test {
namespace {

using Cause = Diagnosis::Cause;

Weights identities(const Model& model) {
  return {Matrix::Identity(model.B.rows(), model.B.rows()), Matrix::Identity(model.B.cols(), model.B.cols())};
}

Design design_for(const Model& model, const DesignOptions& options = {}) {
  return design_as_named(model, identities(model), options);
}

TEST(Design, ADoubleIntegratorAtAKilohertzGetsLqrOrAWarning) {
  const Model model = exact_model(Matrix{{1, 0.001}, {0, 1}}, Matrix{{5e-7}, {0.001}});
  const Design made = design_for(model);
  EXPECT_NEAR(made.controller.phi_u.at(0), -0.999134, 1e-6);
  EXPECT_NEAR(made.controller.phi_u.at(1), -1.731051, 1e-6);
  EXPECT_NEAR(made.controller.cost, 3465.10, 0.01);
  EXPECT_THAT(review(model, identities(model), {}, made).warnings, testing::IsEmpty());

  const DesignOptions finite{.tail = TailMode::none};
  EXPECT_THAT(review(model, identities(model), finite, design_for(model, finite)).warnings,
              testing::Contains(mentions("too short for this rate")));
}

TEST(Design, AWeakInputHasItsKnownCosts) {
  const Model model = exact_model(Matrix{{1.1, 0}, {0, 0.9}}, Matrix{{0.1}, {0.1}});
  EXPECT_NEAR(design_for(model).controller.cost, 40.287192, 1e-5);
  EXPECT_NEAR(design_for(model, {.taps = 5, .tail = TailMode::none}).controller.cost, 608.427891, 1e-4);
}

// A chain of two delays: doing nothing is best, and the variances are 2 and 1.
TEST(Design, ASingularADesignsAsAnyOther) {
  const Model model = exact_model(Matrix{{0, 1}, {0, 0}}, Matrix{{0}, {1}});
  for (const TailMode tail : {TailMode::automatic, TailMode::none}) {
    EXPECT_NEAR(design_for(model, {.tail = tail}).controller.cost, 3, 1e-8);
    EXPECT_EQ(design_for(fitted(model, 20, 1), {.tail = tail}).status, Status::certified);
  }
}

TEST(Design, AcceptsAWeightWhoseLeastEigenvalueRoundsBelowZero) {
  const Matrix Q{{0.01, 0.07}, {0.07, 0.49 - 1e-16}};
  ASSERT_LT(Q(0, 0) * Q(1, 1) - Q(0, 1) * Q(1, 0), 0);
  EXPECT_EQ(design_as_named(paper_model(), {Q, Matrix::Identity(2, 2)}).status, Status::certified);
  EXPECT_THAT(refusal([] {
                design_as_named(paper_model(), diagonal_weights({1, -1e-3}, {1, 1}));
              }),
              mentions("Q", "semidefinite"));
}

TEST(Design, StabilisesAModeThatQLeavesUnweighted) {
  const Design made = design_as_named(exact_model(Matrix{{2}}, Matrix{{1}}), diagonal_weights({0}, {1}));
  EXPECT_NEAR(made.controller.cost, 3, 1e-6);
  EXPECT_NEAR(made.controller.phi_u.at(0), -1.5, 1e-6);
}

TEST(Design, NamesAnUnstableModeThatNoInputReaches) {
  const Design made = design_for(exact_model(Matrix{{0.5, 0}, {0, 1.25}}, Matrix{{1}, {0}}));
  EXPECT_EQ(made.status, Status::infeasible);
  EXPECT_EQ(made.diagnosis.cause, Cause::unreachable_mode);
  EXPECT_THAT(made.message, mentions("1.25", "\"x2\""));
}

TEST(Design, AStableModeThatNoInputReachesNeedsTheTail) {
  const Model model = exact_model(Matrix{{0, 0}, {0, 0.5}}, Matrix{{1}, {0}});
  EXPECT_NEAR(design_for(model).controller.cost, 1 + 4.0 / 3, 1e-8);
  const Design finite = design_for(model, {.tail = TailMode::none});
  EXPECT_EQ(finite.status, Status::infeasible);
  EXPECT_THAT(finite.message, mentions("stable mode at 0.5", "--tail auto"));
}

TEST(Design, SaysWhenOnlyTheShortResponseIsAtFault) {
  Model model = exact_model(Matrix{{1, 0.01}, {0, 1}}, Matrix{{0}, {0.01}});
  model.region = Region{.gram = 1e6 * Matrix::Identity(3, 3), .radius = 10};
  EXPECT_EQ(design_for(model).status, Status::certified);
  const Design finite = design_for(model, {.tail = TailMode::none});
  EXPECT_EQ(finite.diagnosis.cause, Cause::too_few_taps);
  EXPECT_THAT(finite.message, mentions("too short for this rate"));
}

TEST(Design, TooLittleDataSaysHowMuchMoreAndOfWhat) {
  Model model = exact_model(Matrix{{1.5, 0}, {0, 0.2}}, Matrix::Identity(2, 2));
  model.region = Region{.gram = Vector{{1e4, 1e4, 1, 1e4}}.asDiagonal(), .radius = 10, .samples = 100};
  const Design made = design_for(model);
  EXPECT_EQ(made.diagnosis.cause, Cause::too_little_data);
  EXPECT_THAT(made.diagnosis.excite, testing::ElementsAre("u1"));
  EXPECT_THAT(made.message, mentions("times as much data", "more samples", "\"u1\""));

  for (const auto& [share, status] : {std::pair{0.97, Status::infeasible}, {1.05, Status::certified}}) {
    Model more = model;
    more.region.value().gram *= share * made.diagnosis.data_factor;
    EXPECT_EQ(design_for(more).status, status);
  }
}

TEST(Design, TheDataThatADiagnosisAsksForMostlySuffices) {
  const Model three_state =
      exact_model(Matrix{{1.1, 0.5, 0}, {0, 0.9, 0.1}, {0, -0.2, 0.8}}, Matrix{{0, 1}, {0.1, 0}, {0, 2}});
  int asked = 0;
  int cured = 0;
  for (std::uint64_t seed = 0; asked < 200; ++seed) {
    const Model plant = seed % 2 == 0 ? paper_plant() : three_state;
    Normal normal(seed);
    Estimator estimator(plant.states, plant.inputs, {}, {.noise_std = 1, .lags = 1});
    add_short_runs(estimator, plant, seed % 2 == 0 ? 3 : 10, normal);
    const Design first = design_for(estimator.model());
    if (first.status == Status::certified) continue;
    ++asked;
    add_short_runs(estimator, plant, (first.diagnosis.more_samples + 5) / 6, normal);
    cured += design_for(estimator.model()).status == Status::certified ? 1 : 0;
  }
  std::printf("the data that was asked for sufficed in %d of %d cases\n", cured, asked);
  EXPECT_GT(cured, 0.7 * asked);
}

// A plant with one input, whose equilibria are x2 = 5 u + 10 and x1 = 2.2 x2 + 2.
Model plant_with_offset() {
  Model model = exact_model(paper_plant().A, Matrix{{0}, {1}});
  model.offset = Vector{{1, 2}};
  return model;
}

TEST(Setpoint, StatesThatAreNotNamedFollow) {
  const rt::ControlLaw law = design_for(plant_with_offset(), {.setpoint = {{"x2", 20}}}).controller;
  EXPECT_NEAR(law.setpoint.at(0), 46, 1e-9);
  EXPECT_NEAR(law.setpoint_input.at(0), 2, 1e-9);
}

TEST(Setpoint, OneThatCannotBeHeldIsRefusedWithTheNearestThatCan) {
  EXPECT_THAT(refusal([] {
                design_for(plant_with_offset(), {.setpoint = {{"x1", 45}, {"x2", 22.2}}});
              }),
              mentions("no equilibrium", "nearest", "x1=46", "x2=20"));
  EXPECT_THAT(refusal([] {
                design_for(plant_with_offset(), {.setpoint = {{"x2", 20}}, .input_max = {1}});
              }),
              mentions("outside the input limits", "x2=15"));
}

// Two heaters, the second of which draws heat from the first: at best, x1 = 100 · 0.02 / 0.02 + 20.
TEST(Setpoint, TheNearestLiesOnTheLimitsWhenTwoOfThemBind) {
  Model model = exact_model(Matrix{{0.98, 0}, {0.002, 0.99}}, Matrix{{0.02, -0.001}, {0, 0.005}});
  model.offset = Vector{{0.4, 0.16}};
  EXPECT_THAT(refusal([&] {
                design_for(model, {.setpoint = {{"x1", 500}}, .input_min = {0, 0}, .input_max = {100, 100}});
              }),
              mentions("x1=120, x2=40 (with u1=100, u2=0)"));
}

TEST(Setpoint, ASpeedIsNotHeldAtAnAbsurdPosition) {
  const Model model = fitted(exact_model(Matrix{{1, 0.5}, {0, 0.5}}, Matrix{{0}, {1}}), 20'000, 1);
  EXPECT_THAT(refusal([&] { design_for(model, {.setpoint = {{"x2", 2}}}); }), mentions("only with x1="));
  EXPECT_THAT(refusal([&] { design_for(model, {.input_min = {1}}); }), mentions("No equilibrium near the log"));
  EXPECT_EQ(design_for(model, {.setpoint = {{"x1", 1e4}}}).status, Status::certified);
}

// The promised error is for the worst plant of the region, so it bounds that on the true one, and is of its order.
TEST(Setpoint, TheSteadyErrorIsAsReviewedUnlessItIsIntegrated) {
  const Model model = fitted(paper_plant(), 300, 1);
  for (const bool integrates : {false, true}) {
    DesignOptions options{.setpoint = {{"x1", 100}, {"x2", -50}}};
    if (integrates) options.integral = {{"x1", 1e4}, {"x2", 1e4}};
    const Design made = design_for(model, options);
    rt::Controller controller(made.controller);
    Vector x = Vector::Zero(2);
    Vector u(2);
    for (int t = 0; t < 5000; ++t) {
      controller.act(as_span(x), as_span(u));
      x = (paper_plant().A.lazyProduct(x) + u).eval();
    }
    const Vector error = (x - Vector{{100, -50}}).cwiseAbs();
    const Vector promised = review(model, identities(model), options, made).steady_error;
    EXPECT_LE((error - promised).maxCoeff(), 1e-6);
    EXPECT_GE(error.norm(), promised.norm() / 30);
    EXPECT_EQ(promised.isZero(0), integrates);
  }
}

TEST(Plan, TheGridRunsFromInfeasibleMarginsToThePlanItself) {
  for (const TailMode tail : {TailMode::automatic, TailMode::none}) {
    const Design robust = design_as_named(paper_model(), paper_weights(), {.tail = tail});
    const Plan plan =
        design_as_named(paper_model(), paper_weights(), {.tail = tail, .horizon = 100, .explore = 20}).plan.value();
    ASSERT_EQ(plan.grid.size(), 16);
    EXPECT_FALSE(plan.grid.front().objective.has_value());
    EXPECT_GT(plan.grid[11].objective, plan.grid[15].objective);
    EXPECT_EQ(plan.grid.back().objective, plan.objective);
    EXPECT_LT(plan.objective, 0.95 * 100 * robust.controller.cost);
  }
}

TEST(Plan, TheSearchedExplorationBeatsEveryFixedOne) {
  const Plan best =
      design_as_named(paper_model(), paper_weights(), {.horizon = 100, .search_explore = true, .grid = 1}).plan.value();
  for (std::int64_t steps = 1; steps < 100; steps += 7) {
    EXPECT_LE(best.objective,
              1.001 * design_as_named(paper_model(), paper_weights(), {.horizon = 100, .explore = steps, .grid = 1})
                          .plan.value()
                          .objective);
  }
}

TEST(Plan, MoreEpochsCostLessAndFillTheHorizon) {
  double before = INFINITY;
  for (const int epochs : {2, 4, 8}) {
    const Plan plan =
        design_as_named(paper_model(), paper_weights(), {.horizon = 99, .epochs = epochs, .grid = 1}).plan.value();
    EXPECT_EQ(std::ssize(plan.steps), epochs);
    EXPECT_EQ(std::accumulate(plan.steps.begin(), plan.steps.end(), std::int64_t{0}), 99);
    EXPECT_LT(plan.objective, std::exchange(before, plan.objective));
  }
}

TEST(Guaranteed, BeatsTheBoundOfEveryFixedGainLimit) {
  const auto bound = [](const DesignOptions& options) {
    const Design made = design_as_named(paper_model(), paper_weights(), options);
    return made.status == Status::certified ? check(paper_model(), paper_weights(), made.controller).guaranteed_cost()
                                            : INFINITY;
  };
  for (const TailMode tail : {TailMode::automatic, TailMode::none}) {
    const double best = bound({.tail = tail, .objective = Objective::guaranteed});
    for (int percent = 40; percent < 100; percent += 3)
      EXPECT_LE(best, 1.005 * bound({.tail = tail, .gain_limit = percent / 100.0}));
  }
  const Plan plan =
      design_as_named(paper_model(), paper_weights(), {.objective = Objective::guaranteed, .horizon = 300, .epochs = 3})
          .plan.value();
  EXPECT_THAT(plan.lambdas, testing::Each(testing::Lt(0.9)));
}

}  // namespace
}  // namespace dualis::test
