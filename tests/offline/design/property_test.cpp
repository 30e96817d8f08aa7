#include <gtest/gtest.h>

#include "dualis/offline/certificate.hpp"
#include "tests/offline/design/problems.hpp"

namespace dualis::test {
namespace {

TEST(DesignProperty, UnitsChangeNeitherTheGainNorTheCostNorTheLaw) {
  int compared = 0;
  for (std::uint64_t seed = 0; seed < 40; ++seed) {
    SCOPED_TRACE(seed);
    const Task task = random_task(seed, 0.6);
    Normal normal(seed);
    const Index n = task.model.B.rows();
    Vector units(n + task.model.B.cols());
    for (double& unit : units)
      unit = std::pow(1e6, seed % 2 == 0 ? 2 * normal.uniform() - 1 : std::copysign(1, normal()));
    const Task other = in_other_units(task, units.head(n), units.tail(units.size() - n));
    const DesignOptions options{.tail = seed % 3 == 0 ? TailMode::none : TailMode::automatic};
    const Design ours = design_as_named(task.model, task.weights, options);
    const Design theirs = design_as_named(other.model, other.weights, options);
    ASSERT_EQ(ours.status, theirs.status);
    if (ours.status != Status::certified) continue;
    ++compared;
    EXPECT_NEAR(theirs.controller.cost / ours.controller.cost, 1, 1e-6);
    EXPECT_NEAR(theirs.controller.gain, ours.controller.gain, 1e-5);
    for (std::size_t k = 0; k < ours.controller.taps; ++k) {
      const Matrix back = units.cwiseInverse().asDiagonal() * tap(theirs.controller, k) * units.head(n).asDiagonal();
      EXPECT_LT((back - tap(ours.controller, k)).norm(), 1e-4 * tap(ours.controller, 0).norm());
    }
  }
  EXPECT_GE(compared, 26);  // Those with a tail, which the tasks are drawn to allow.
}

TEST(DesignProperty, MoreDataNeverMakesADesignInfeasibleOrMuchDearer) {
  for (std::uint64_t seed = 100; seed < 140; ++seed) {
    for (const TailMode tail : {TailMode::automatic, TailMode::none}) {
      auto [model, weights] = random_task(seed, 1.05);
      double before = INFINITY;
      for (const double factor : {1.0, 1.11, 1.05, 1.2, 2.0, 10.0, 1e6}) {
        model.region.value().gram *= factor;
        const Design made = design_as_named(model, weights, {.tail = tail});
        const double cost = made.status == Status::certified ? made.controller.cost : INFINITY;
        EXPECT_LE(cost, 1.002 * before) << seed << ' ' << factor << ' ' << made.message;
        EXPECT_NE(made.status, Status::failed) << seed << ' ' << factor << ' ' << made.message;
        if (factor == 1) {
          EXPECT_EQ(made.status, Status::infeasible) << seed;
        }
        before = cost;
      }
      EXPECT_LT(before, INFINITY) << seed;
    }
  }
}

TEST(DesignProperty, TheTailFindsAControllerWithTwoPercentToSpareWithoutCsdp) {
  for (std::uint64_t seed = 200; seed < 400; ++seed) {
    const auto [model, weights] = random_task(seed, 0.999 / 1.02);
    const Design made = design_as_named(model, weights, {.solver = Solver::native});
    ASSERT_EQ(made.status, Status::certified) << seed << ' ' << made.message;
    EXPECT_LE(made.controller.gain, 0.999 * 1.0005);
  }
}

TEST(DesignProperty, TheTailLiesBetweenLqrAndTheFiniteResponse) {
  int lqr_passes = 0;
  int finite_passes = 0;
  for (std::uint64_t seed = 400; seed < 480; ++seed) {
    SCOPED_TRACE(seed);
    const auto [model, weights] = random_task(seed, seed % 2 == 0 ? 0.85 : 0.4);
    const double cost = design_as_named(model, weights).controller.cost;
    const Design finite = design_as_named(model, weights, {.tail = TailMode::none});
    if (finite.status == Status::certified) {
      ++finite_passes;
      EXPECT_LE(cost, finite.controller.cost * (1 + 1e-9));
    }
    const Certificate lqr = check(model, weights, lqr_controller(model, weights).value());
    EXPECT_GE(cost, lqr.cost * (1 - 1e-9));
    if (lqr.gain >= 0.999) continue;
    ++lqr_passes;
    EXPECT_NEAR(cost / lqr.cost, 1, 1e-9);
  }
  EXPECT_GT(lqr_passes, 5);
  EXPECT_GT(finite_passes, 5);
}

TEST(DesignProperty, NoPlantOfTheRegionCostsMoreThanIsGuaranteed) {
  for (std::uint64_t seed = 500; seed < 515; ++seed) {
    const auto [model, weights] = random_task(seed, 0.4);
    const rt::ControlLaw law = design_as_named(model, weights, {.objective = Objective::guaranteed}).controller;
    const double bound = check(model, weights, law).guaranteed_cost();
    ASSERT_LT(bound, INFINITY) << seed;
    const std::vector<Matrix> worst_plants = sweep(model, law).worst_plants;
    ASSERT_FALSE(worst_plants.empty()) << seed;
    Model plant = model;
    plant.region.reset();
    for (const Matrix& worst : worst_plants) {
      plant.A = worst.leftCols(model.A.cols());
      plant.B = worst.rightCols(model.B.cols());
      EXPECT_LE(check(plant, weights, law).cost, bound) << seed;
    }
  }
}

}  // namespace
}  // namespace dualis::test
