#include <gtest/gtest.h>

#include "offline/fit/responses.hpp"
#include "tests/offline/design/problems.hpp"
#include "tests/support/errors.hpp"

namespace dualis::test {
namespace {

// By eigenvalues, on plants that neither the search nor the certificate has drawn.
double unstable_share(const Model& model, const rt::ControlLaw& law) {
  rt::ControlLaw with_taps = law;
  if (law.phi_x.empty()) with_taps.phi_x = by_rows(Matrix::Identity(model.A.rows(), model.A.rows()));
  double unstable = 0;
  for (const Matrix& plant : trust::posterior_sample(model, 1500))
    unstable += loop_radius(plant, with_taps) >= 1 ? 1 : 0;
  return unstable / 1500;
}

TEST(RiskDesign, KeepsTheCheaperOfTheTwoFamilies) {
  int programs = 0;
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    const Model model = fitted(paper_plant(), 10, seed);
    const Design both = design_as_named(model, paper_weights(), {.risk = 0.05});
    const Design gains = design_as_named(model, paper_weights(), {.taps = 1, .risk = 0.05});
    ASSERT_EQ(both.status, Status::certified);
    ASSERT_EQ(gains.status, Status::certified);
    EXPECT_LE(both.controller.cost, gains.controller.cost);
    EXPECT_LT(both.controller.cost, design_as_named(model, paper_weights()).controller.cost);
    programs += both.controller.taps > 1 && both.controller.cost < 0.95 * gains.controller.cost ? 1 : 0;
  }
  EXPECT_GE(programs, 3);
}

TEST(RiskDesign, PlansAndFiniteResponsesPassAGainOfOneAndKeepTheRisk) {
  Model model = paper_model();
  model.region.value().radius *= 1.5;  // That binds finite responses too, and leaves the risk as it is.
  for (DesignOptions options : std::vector<DesignOptions>{{.tail = TailMode::none},
                                                          {.horizon = 100, .explore = 20},
                                                          {.horizon = 200, .epochs = 4},
                                                          {.horizon = 100, .search_explore = true},
                                                          {.tail = TailMode::none, .horizon = 100},
                                                          {.horizon = 100, .solver = Solver::csdp}}) {
    options.taps = 6;
    options.grid = 4;
    const double cautious = design_as_named(model, paper_weights(), options).controller.cost;
    options.risk = 0.05;
    const Design made = design_as_named(model, paper_weights(), options);
    ASSERT_EQ(made.status, Status::certified) << made.message;
    EXPECT_GT(made.certificate.gain, 1);
    EXPECT_LT(made.controller.cost, cautious);
    EXPECT_LT(unstable_share(model, made.controller), made.certificate.risk.value());
    ASSERT_EQ(made.plan.has_value(), options.horizon.has_value());
    EXPECT_TRUE(!made.plan || std::ssize(made.plan->steps) == options.epochs);
    options.threads = 1;
    EXPECT_EQ(design_as_named(model, paper_weights(), options).controller, made.controller);
  }
}

TEST(RiskDesign, ADiagnosisGivesTheLeastRiskAndALimitThatWouldPass) {
  const Model model = fitted(paper_plant(), 3, 1);
  for (DesignOptions options : std::vector<DesignOptions>{{}, {.tail = TailMode::none}, {.horizon = 100}}) {
    options.risk = 1e-3;
    const Design refused = design_as_named(model, paper_weights(), options);
    ASSERT_EQ(refused.diagnosis.cause, Diagnosis::Cause::too_little_data);
    EXPECT_GT(refused.diagnosis.more_samples, 0);
    EXPECT_THAT(refused.diagnosis.excite, testing::Not(testing::IsEmpty()));
    const std::string flag = "--risk ";
    options.risk = std::stod(refused.message.substr(refused.message.find(flag) + flag.size()));
    EXPECT_GT(options.risk, refused.diagnosis.least_risk.value());
    EXPECT_LT(options.risk, 2.5 * refused.diagnosis.least_risk.value());
    EXPECT_EQ(design_as_named(model, paper_weights(), options).status, Status::certified);
  }
}

}  // namespace
}  // namespace dualis::test
