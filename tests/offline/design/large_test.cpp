// A large static loop has a proof and margins of its own, which must agree with those of the walk.
#include <gmock/gmock.h>

#include "dualis/offline/diagnosis.hpp"
#include "dualis/offline/margins.hpp"
#include "offline/certificate/dissipation.hpp"
#include "offline/certificate/sweep.hpp"
#include "offline/design/base_gain.hpp"
#include "offline/linalg/linalg.hpp"
#include "tests/offline/design/problems.hpp"

namespace dualis::test {
namespace {

Task large_task(std::uint64_t seed, Index states, double radius, double data) {
  Normal normal(seed);
  const Matrix A = normal.matrix(states, states);
  const Index inputs = 1 + static_cast<Index>(seed % 4);
  Model model = exact_model(radius * A / linalg::spectral_radius(A), normal.matrix(states, inputs));
  if (data > 0) {
    const Matrix root = normal.matrix(states + inputs, 2 * states);
    model.region = Region{.gram = data * root.lazyProduct(root.transpose()), .radius = 1};
  }
  return {model, {Matrix::Identity(states, states), 10 * Matrix::Identity(inputs, inputs)}};
}

TEST(LargeLoop, DissipationAgreesWithTheWalk) {
  for (std::uint64_t seed = 1; seed <= 24; ++seed) {
    SCOPED_TRACE(seed);
    const auto [model, weights] = large_task(seed, 17 + static_cast<Index>(seed % 3), seed % 2 == 0 ? 1.05 : 0.98,
                                             50 * static_cast<double>(seed % 6));
    const Problem problem = make_problem(model, weights);
    ClosedLoop loop = close_loop(problem, static_taps(lqr(problem).value().K));
    ASSERT_TRUE(is_large_and_static(loop));
    const Certificate quick = prove_by_dissipation(loop, cost_and_gain(problem, loop), {}).value();
    Swept swept;
    const Certificate walked = certify(problem, loop, {}, &swept);
    EXPECT_TRUE(quick.stable && walked.stable);
    EXPECT_NEAR(quick.cost, walked.cost, 1e-9 * walked.cost);
    // The walk's bound is at most 6e-5 above the true gain.
    EXPECT_GE(quick.gain, walked.gain * (1 - 6e-5));
    EXPECT_LE(quick.gain, walked.gain * (1 + 1e-4));
  }
}

// With A = 0.9 I, no feedback and D = 400 I, the gain is 1 / (20 (1 - 0.9)), and the cost is 20 / (1 - 0.81).
TEST(LargeLoop, ItsBoundIsNeverBelowAKnownGainAndAnUnstableOneIsRefused) {
  const auto proof = [](double pole, bool exact) {
    Model model = exact_model(0.9 * Matrix::Identity(20, 20), Matrix::Ones(20, 1));
    model.A(7, 7) = pole;
    if (!exact) model.region = Region{.gram = 400 * Matrix::Identity(21, 21), .radius = 1};
    const Problem problem = make_problem(model, {Matrix::Identity(20, 20), Matrix::Identity(1, 1)});
    return certify(problem, static_taps(Matrix::Zero(1, 20)));
  };
  EXPECT_THAT(proof(0.9, false).gain, testing::AllOf(testing::Ge(0.5), testing::Le(0.50005)));
  EXPECT_NEAR(proof(0.9, true).cost, 20 / 0.19, 1e-9);
  EXPECT_TRUE(proof(1 - 1e-9, true).stable);
  for (const double pole : {1.0, 1 + 1e-9, -1.0, 1.5}) {
    EXPECT_FALSE(proof(pole, true).stable || proof(pole, false).stable) << pole;
  }
}

TEST(LargeLoop, ItsGainMarginsAreWhereTheLoopTurnsUnstable) {
  for (std::uint64_t seed = 1; seed <= 6; ++seed) {
    auto [model, weights] = large_task(seed, 40, 1.1, 0);
    // A line of delays has no basis of modes.
    if (seed == 4) {
      model = exact_model(Matrix::Zero(40, 40), Vector::Unit(40, 39));
      model.A.diagonal(1).setOnes();
      model.A(0, 0) = 1.01;
    }
    const Design result = design_as_named(model, weights);
    ASSERT_EQ(result.status, Status::certified) << result.message;
    const Matrix K = tap(result.controller, 0).bottomRows(model.B.cols());
    const auto radius_at = [&](double factor) {
      Matrix B = model.B;
      B.col(0) *= factor;
      return linalg::spectral_radius(model.A + B.lazyProduct(K));
    };
    const double high = margins(model, result.controller).front().gain_high.value();
    EXPECT_LT(radius_at(0.9999 * high), 1) << seed;
    EXPECT_GT(radius_at(1.0001 * high), 1) << seed;
  }
}

TEST(LargeLoop, ARiskStillGetsItsDraws) {
  auto [model, weights] = large_task(1, 17, 0.9, 100);
  model.region->radius = 80;
  const Design result = design_as_named(model, weights, {.taps = 1, .risk = 0.05});
  ASSERT_EQ(result.status, Status::certified) << result.message;
  EXPECT_GT(result.certificate.gain, 1);
  EXPECT_EQ(check(model, weights, result.controller).risk, result.certificate.risk);
}

TEST(ManyTaps, CostNoMoreThanFewerAndAreAllStored) {
  auto [model, weights] = large_task(3, 4, 0.9, 10);
  weights.R *= 1000;
  const double limit = 1.3 * diagnose(model).least_gain.value();
  const Design few = design_as_named(model, weights, {.taps = 24, .gain_limit = limit});
  const Design many = design_as_named(model, weights, {.taps = 300, .gain_limit = limit});
  ASSERT_FALSE(few.closed_form);
  ASSERT_EQ(many.status, Status::certified);
  EXPECT_EQ(many.controller.taps, 300U);
  EXPECT_LT(many.controller.cost, 1.001 * few.controller.cost);
  EXPECT_LE(many.lower_bound, few.controller.cost);
  EXPECT_EQ(check(model, weights, many.controller).gain, many.certificate.gain);
}

}  // namespace
}  // namespace dualis::test
