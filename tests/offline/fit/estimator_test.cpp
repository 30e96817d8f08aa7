#include "offline/linalg/linalg.hpp"
#include "tests/offline/fit/simulated.hpp"
#include "tests/support/errors.hpp"

namespace dualis {
namespace {

using test::mentions;
using test::mismatch;
using test::paper_run;
using test::refusal;

Estimator fed(const Matrix& run, FitOptions options = {}) {
  options.auto_lags = false;
  Estimator estimator({"a", "b"}, {"u", "v"}, 0.01, options);
  test::add_run(estimator, run, 2);
  return estimator;
}

TEST(Estimator, ResidualsAreOrthogonalToTheRegressors) {
  const Matrix run = paper_run(300).array() + 3;
  for (const bool offset : {false, true}) {
    const Model model = fed(run, {.offset = offset, .lags = 3}).model();
    const auto y = [&](Index lag) { return run.block(0, 2 - lag, 2, 297); };
    const auto u = [&](Index lag) { return run.block(2, 2 - lag, 2, 297); };
    Matrix Z(12, 297);
    Z << y(0), y(1), y(2), u(1), u(2), u(0);
    const Matrix E = (y(-1) - test::theta(model).lazyProduct(Z)).colwise() - model.offset;
    EXPECT_LT(E.lazyProduct(Z.transpose()).norm(), 1e-8);
    EXPECT_LT(mismatch(model.noise_covariance, E.lazyProduct(E.transpose()) / (offset ? 284 : 285)), 1e-12);
    if (offset) {
      EXPECT_LT(mismatch(*model.region->mean, Z.rowwise().mean()), 1e-12);
      Z.colwise() -= *model.region->mean;
    }
    EXPECT_LT(mismatch(model.region->gram, Z.lazyProduct(Z.transpose())), 1e-12);
    EXPECT_EQ(model.region->samples, 297);
  }
}

TEST(Estimator, ResumingEqualsFittingEverything) {
  for (int choice = 0; choice < 8; ++choice) {
    FitOptions options{.offset = (choice & 1) != 0, .delta = 0.03, .lags = (choice & 2) != 0 ? 2 : 1};
    if ((choice & 4) != 0) options.noise_std = 0.7;
    Estimator whole = fed(paper_run(40).array() + 2, options);
    Estimator resumed(whole.model());
    test::add_run(whole, paper_run(100, 2), 2);
    test::add_run(resumed, paper_run(100, 2), 2);
    EXPECT_LT(mismatch(resumed.model(), whole.model()), 1e-11) << choice;
  }
  EXPECT_THAT(refusal([] { Estimator{test::paper_plant()}; }), mentions("exact"));
}

TEST(Estimator, UnitsAndLevelsDoNotMatter) {
  test::Normal normal(3);
  const Matrix run = paper_run(200);
  const Model plain = fed(run, {.offset = true}).model();
  for (int trial = 0; trial < 50; ++trial) {
    const Vector scale = (10 * normal.matrix(4, 1)).array().exp();
    const Matrix moved = scale.asDiagonal() * (run.array() + 1e6).matrix();
    const Model model = fed(moved, {.offset = true}).model();
    const Vector back = scale.head(2).cwiseInverse();
    EXPECT_LT(mismatch(back.asDiagonal() * test::theta(model) * scale.asDiagonal(), test::theta(plain)), 1e-9);
    EXPECT_LT(mismatch(back.asDiagonal() * model.noise_covariance * back.asDiagonal(), plain.noise_covariance), 1e-9);
    EXPECT_TRUE(model.warnings.empty());
  }
}

TEST(Estimator, ABadSampleEndsTheRun) {
  Matrix run = paper_run(50);
  Estimator split = fed(run.leftCols(20));
  test::add_run(split, run.rightCols(29), 2);
  run(3, 20) = std::nan("");
  EXPECT_EQ(mismatch(fed(run).model(), split.model()), 0);
}

TEST(Estimator, NamesColumnsThatSayNothing) {
  const Matrix run = paper_run(100);
  for (const bool offset : {false, true}) {
    const auto with_v = [&](const Matrix& v) {
      Matrix changed = run;
      changed.row(3) = v;
      EXPECT_FALSE(fed(changed, {.offset = offset}).try_model());
      return refusal([&] { (void)fed(changed, {.offset = offset}).model(); });
    };
    EXPECT_THAT(with_v(Matrix::Zero(1, 100)), mentions("\"v\" is constant at 0", "dither"));
    EXPECT_THAT(with_v(Matrix::Constant(1, 100, 0.3)), mentions("\"v\" is constant at 0.3", "dither"));
    EXPECT_THAT(with_v(run.row(2)), mentions("\"v\" is a linear function of \"u\", so", "dither"));
    EXPECT_THAT(with_v(0.1 * run.row(0) - 3 * run.row(1)), mentions("\"v\"", "of \"a\", \"b\", so", "dither"));
  }
}

TEST(Estimator, RefusesTooFewOrHugeSamples) {
  EXPECT_THAT(refusal([] { (void)fed(paper_run(7), {.offset = true}).model(); }), mentions("6 pairs", "at least 7"));
  EXPECT_TRUE(fed(paper_run(7)).try_model());
  EXPECT_TRUE(fed(paper_run(5), {.noise_std = 1}).try_model());
  EXPECT_THAT(refusal([] { (void)fed(1e200 * paper_run(100)).model(); }), mentions("overflow"));
}

TEST(Estimator, ANoiseFreeStateGetsAFloorAndANote) {
  // The position sums the velocity from before the step, or from after it, which makes their noises proportional.
  for (const Index delay : {1, 0}) {
    Matrix run = paper_run(500);
    for (Index t = 1; t < run.cols(); ++t) run(0, t) = run(0, t - 1) + 0.01 * run(1, t - delay);
    const Model model = fed(run).model();
    validate(model);
    ASSERT_EQ(model.warnings.size(), 1U);
    EXPECT_EQ(model.warnings[0].code, Finding::noise_free_state);
    const Index floored = 1 - delay;
    const double variance = (run.row(floored).array() - run.row(floored).mean()).square().mean();
    const double floor = std::pow((*linalg::cholesky(model.noise_covariance))(floored, floored), 2);
    EXPECT_THAT(floor / variance, testing::AllOf(testing::Gt(1e-11), testing::Le(1e-10)));
    EXPECT_EQ(Estimator(model).model().warnings, model.warnings);
  }
}

}  // namespace
}  // namespace dualis
