#include "offline/certificate/risk.hpp"

#include "dualis/offline/controller_file.hpp"
#include "dualis/offline/export_c.hpp"
#include "dualis/offline/review.hpp"
#include "offline/linalg/linalg.hpp"
#include "offline/statistics/distributions.hpp"
#include "offline/statistics/largest_root.hpp"
#include "tests/offline/certificate/loops.hpp"
#include "tests/offline/design/problems.hpp"
#include "tests/offline/fit/noisy.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/files.hpp"

namespace dualis::test {
namespace {

using linalg::product;

// A plant of the posterior. An estimated Σ is drawn from its definition, as the inverse of a sum of outer products.
Matrix posterior_plant(const Model& model, Normal& normal) {
  const Index ny = model.A.rows();
  Matrix noise = model.noise_covariance;
  if (!model.region->noise_known) {
    const Index degrees = model.region->samples - model.layout().size();
    const Matrix root = linalg::cholesky(static_cast<double>(degrees) * noise).value();
    const Matrix terms = linalg::solve_upper(root.transpose(), normal.matrix(ny, degrees));
    noise = linalg::symmetrised(linalg::solve(product(terms, terms.transpose()), Matrix::Identity(ny, ny)));
  }
  const Matrix spread = linalg::solve_upper(linalg::cholesky(model.region->gram).value().transpose(),
                                            normal.matrix(model.layout().size(), ny));
  return theta(model) + product(linalg::cholesky(noise).value(), spread.transpose());
}

double unstable_share(const Model& model, const rt::ControlLaw& law, int plants) {
  const StateSpace controller = state_space(law);
  Normal normal(99);
  int unstable = 0;
  for (int i = 0; i < plants; ++i) {
    unstable += linalg::spectral_radius(loop_matrix(posterior_plant(model, normal), model.layout(), controller)) >= 1;
  }
  return static_cast<double>(unstable) / plants;
}

// A few steps of an unstable plant with three states, which leave much in doubt.
Model scarce_model(bool noise_known, std::uint64_t seed, int lags = 1, int runs = 9) {
  const Model plant =
      exact_model(Matrix{{1.05, 0.3, 0}, {0, 0.9, 0.4}, {0, -0.4, 0.9}}, Matrix{{0, 0.5}, {0.5, 0}, {0, 0.3}});
  Estimator estimator(plant.states, plant.inputs, {},
                      {.noise_std = noise_known ? std::optional(1.0) : std::nullopt, .lags = lags});
  Normal normal(seed);
  for (int run = 0; run < runs * lags; ++run) add_run(estimator, simulate(plant, 5 + lags, normal), 3);
  return estimator.unreviewed_model().value();
}

const Weights weights = diagonal_weights({1, 1, 1}, {10, 10});

TEST(Risk, TheDrawsAgreeWithEigenvaluesOfIndependentPlants) {
  constexpr int plants = 4000;
  for (const auto& [known, lags, integral] :
       {std::tuple{true, 1, false}, {false, 1, false}, {false, 1, true}, {false, 3, true}}) {
    const Model model = scarce_model(known, 1, lags, 5);
    DesignOptions options;
    if (integral) options.integral = {{"x1", 0.01}};
    const rt::ControlLaw law = lqr_controller(model, weights, options).value();
    const double expected = unstable_share(model, law, plants);
    ASSERT_GT(expected, 0.02);
    LoopProof proof(model, weights, law, {}, true, {});
    PosteriorErrors sample = proof.search_sample();
    const double share = proof.sample_risk(sample, 20'000, {});
    EXPECT_NEAR(share, expected, 4 * std::sqrt(expected * (1 - expected) / plants)) << known << lags << integral;
    const Certificate certificate = check(model, weights, law);
    EXPECT_GT(certificate.risk.value(), expected);
    EXPECT_LT(certificate.risk.value(), expected + 0.08);
  }
}

TEST(Risk, ACertifiedDesignIsUnstableOnFewerPlantsThanItsBound) {
  // Inputs so dear that LQR leaves the loop at the edge of stability.
  const Weights lazy = diagonal_weights({1, 1, 1}, {1e4, 1e4});
  int cautious = 0;
  for (const bool known : {true, false}) {
    for (const auto& [seed, limit] : {std::pair{1, 0.1}, {2, 0.05}, {4, 0.02}, {5, 0.1}, {6, 0.1}}) {
      const Model model = scarce_model(known, seed);
      const Design made = design_as_named(model, lazy, {.risk = limit});
      if (made.status == Status::infeasible) continue;
      ASSERT_EQ(made.status, Status::certified) << made.message;
      const rt::Evidence evidence = made.controller.evidence();
      EXPECT_EQ(evidence.kind, rt::Evidence::Kind::risk);
      EXPECT_LE(evidence.bound, limit);
      EXPECT_LT(unstable_share(model, made.controller, 5000), evidence.bound);
      cautious += made.controller.cost > 1.001 * made.lower_bound ? 1 : 0;

      EXPECT_EQ(check(model, lazy, made.controller).risk, evidence.bound);
      EXPECT_TRUE(check(model, lazy, rounded_to_float(made.controller), {}, {.risk = limit}).certified());
      EXPECT_EQ(made.certificate.guaranteed_cost() < INFINITY, made.certificate.gain < 1);
    }
  }
  EXPECT_GE(cautious, 3);
}

TEST(Risk, ATamperedLawFails) {
  const Model model = scarce_model(true, 1);
  Design made = design_as_named(model, weights, {.risk = 0.1});
  ASSERT_EQ(made.status, Status::certified);
  made.controller.phi_u = lqr_controller(model, diagonal_weights({1, 1, 1}, {1e4, 1e4})).value().phi_u;
  const Certificate certificate = check(model, weights, made.controller);
  EXPECT_TRUE(certificate.stable);
  EXPECT_FALSE(certificate.certified());
  EXPECT_THAT(refusal([&] { write_controller(Scratch() / "c.json", model, weights, as_named({.risk = 0.1}), made); }),
              mentions("not written", "the limit is 0.1"));
}

TEST(Risk, TooLittleDataSaysHowMuchWouldDo) {
  Model model = scarce_model(true, 1);
  model.region->gram /= 8;
  const Design refused = design_as_named(model, weights, {.risk = 0.01});
  ASSERT_EQ(refused.status, Status::infeasible);
  EXPECT_THAT(refused.message, mentions("too little data", "more samples", "excitation"));
  EXPECT_GT(refused.diagnosis.least_risk.value(), 0.01);
  model.region->gram *= 1.5 * refused.diagnosis.data_factor;
  EXPECT_EQ(design_as_named(model, weights, {.risk = 0.01}).status, Status::certified);
}

TEST(Risk, TheGainAloneBoundsItForAnyProgramAndAnyLimit) {
  const Model model = fitted(paper_plant(), 200, 1);
  for (const DesignOptions& options :
       {DesignOptions{.risk = 1e-7}, {.tail = TailMode::none, .risk = 0.01}, {.horizon = 100, .risk = 0.01}}) {
    const Design made = design_as_named(model, paper_weights(), options);
    ASSERT_EQ(made.status, Status::certified) << made.message;
    EXPECT_LE(made.controller.risk.value(), options.risk);
    EXPECT_LT(made.controller.gain, 1);
  }
  for (const double risk : {0.0, 1.0, std::nan("")}) {
    EXPECT_THAT(refusal([&] { design_as_named(model, paper_weights(), {.risk = risk}); }), mentions("risk is"));
  }
}

TEST(Risk, EveryDesignReportsOne) {
  const Model model = paper_model();
  const Design made = design_as_named(model, paper_weights());
  const double risk = review(model, paper_weights(), {}, made).risk;
  EXPECT_LT(risk, model.region->delta);
  EXPECT_GT(risk, unstable_share(model, made.controller, 2000));
  EXPECT_EQ(check(model, paper_weights(), made.controller).risk, risk);
  EXPECT_EQ(check(paper_plant(), paper_weights(), made.controller).risk, 0);
}

TEST(Risk, ItsDistributionsAgreeWithTheirInverses) {
  for (const double tail : {0.1, 1e-4, 1e-8}) {
    EXPECT_NEAR(stats::largest_root_tail(3, 40, 500, stats::largest_root_quantile(3, 40, 500, tail)) / tail, 1, 1e-3);
    EXPECT_NEAR(stats::largest_root_tail(1, 300, stats::as_if_known, stats::chi2_quantile(300, tail)) / tail, 1, 1e-3);
  }
  EXPECT_NEAR(stats::binomial_upper_bound(0, 1375, 1e-6), 1 - std::pow(1e-6, 1.0 / 1375), 1e-12);
}

class RejectedModel : public testing::Test {
 protected:
  Model model = assess_run(noisy_run(4000, 1), {.lags = 1}).model;
  Weights bold = diagonal_weights({1e4}, {1e-3});
};

TEST_F(RejectedModel, GivesNoControllerThatTheLongModelShowsUnstable) {
  const Design trusted = design_as_named(model, bold, {.trust_model = true});
  ASSERT_EQ(trusted.status, Status::certified);
  const Model& longer = *model.long_model;
  ASSERT_GT(linalg::spectral_radius(loop_matrix(theta(longer), longer.layout(), state_space(trusted.controller))), 1);

  const Design refused = design_as_named(model, bold);
  EXPECT_EQ(refused.status, Status::infeasible);
  EXPECT_EQ(refused.diagnosis.cause, Diagnosis::Cause::contradicted);
  EXPECT_THAT(refused.message, mentions("--lags auto"));
  EXPECT_TRUE(refused.controller.phi_u.empty());
  EXPECT_FALSE(check(model, bold, trusted.controller).certified());
  EXPECT_THAT(refusal([&] { write_controller(Scratch() / "c.json", model, bold, as_named(), trusted); }),
              mentions("--lags auto"));
}

TEST_F(RejectedModel, IsTrustedOnlyWhereTheFileRecordsIt) {
  const DesignOptions options{.trust_model = true};
  const Scratch folder;
  write_controller(folder / "c.json", model, bold, as_named(options), design_as_named(model, bold, options));
  ControllerFile file = read_controller(folder / "c.json");
  EXPECT_TRUE(certificate_of(file).certified());
  file.options.trust_model = false;
  EXPECT_FALSE(certificate_of(file).certified());
}

TEST_F(RejectedModel, ARiskIsProvedOnBothModels) {
  const Design made = design_as_named(model, bold, {.risk = 0.05});
  if (made.status != Status::certified) {
    EXPECT_THAT(made.message, mentions("--lags auto"));
  } else {
    EXPECT_TRUE(check(*model.long_model, bold, made.controller).certified());
  }
}

}  // namespace
}  // namespace dualis::test
