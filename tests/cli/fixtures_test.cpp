// Files as each version of each format wrote them. Every later release must go on reading them, so they never change.
#include "dualis/live/rig.hpp"
#include "dualis/offline/controller_file.hpp"
#include "dualis/offline/learner_state.hpp"
#include "dualis/offline/model_file.hpp"
#include "dualis/rt/controller.hpp"
#include "dualis/rt/controller_file.hpp"
#include "tests/support/command.hpp"

namespace dualis::test {
namespace {

using Fixtures = CommandTest;

std::filesystem::path fixture(const char* name) { return source_path("tests/fixtures/v1") / name; }

TEST_F(Fixtures, AModelOpensWhole) {
  write_model(folder / "again.json", read_model(fixture("model.json")));
  const auto again = json_file("again.json");
  const auto stored = nlohmann::json::parse(contents(fixture("model.json")));
  for (const auto& [field, value] : stored.items()) {
    EXPECT_TRUE(field == "version" || again.at(field) == value) << field;
  }
}

TEST_F(Fixtures, AControllerIsStillCertifiedAndGivesTheSameCommands) {
  const ControllerFile file = read_controller(fixture("controller.json"));
  const Certificate certificate = certificate_of(file);
  EXPECT_NEAR(certificate.cost / file.controller.cost, 1, 1e-8);
  EXPECT_NEAR(certificate.gain, file.controller.gain.value(), 1e-3);
  EXPECT_EQ(file.plan.value().explore_steps, 200);
  EXPECT_EQ(file.options.integral.at(0).value, 1e5);
  EXPECT_EQ(file.options.setpoint.at(0).state, "angle");

  rt::Controller controller(rt::load_controller(fixture("controller.json")));
  std::array<double, 1> volts{};
  for (const double angle : {0.51, 0.52, 0.49}) controller.act(std::array{angle, 0.1}, volts);
  EXPECT_NEAR(volts[0], 0.874481632022, 1e-9);
}

TEST_F(Fixtures, AScenarioRunsAndItsResultsResume) {
  EXPECT_EQ(json("dualis run $F/scenario.toml --no-pace")["swaps"], 3);
  const Outcome outcome =
      run("cp $F/results.csv . && dualis trials $F/scenario.toml --trials 2 --csv results.csv --resume --json");
  EXPECT_THAT(outcome.err, mentions("2 trials came from results.csv"));
  EXPECT_DOUBLE_EQ(nlohmann::json::parse(outcome.out)["strategies"]["dual"]["total"], 263.14427690117566);
}

// Beside version 2 of models and controllers, it holds the first learner's state, rig and tolerance study.
std::filesystem::path second(const char* name) { return source_path("tests/fixtures/v2") / name; }

TEST_F(Fixtures, ALongModelAndAContinuousOneOpen) {
  const Model late = read_model(second("model.json"));
  EXPECT_TRUE(late.lags == 65 && late.A(0, 0) == 0.9 && late.A(0, 128) == 0.5);
  EXPECT_NEAR(read_model(second("plant.json")).B(0, 0), -5 * std::expm1(-0.1), 1e-14);
}

TEST_F(Fixtures, AGovernedControllerForARiskIsStillCertified) {
  const ControllerFile file = read_controller(second("controller.json"));
  const Certificate certificate = certificate_of(file);
  EXPECT_TRUE(certificate.certified());
  EXPECT_NEAR(certificate.cost / file.controller.cost, 1, 1e-8);
  EXPECT_EQ(certificate.risk_limit, 0.01);
  EXPECT_EQ(file.options.peak_sensitivity, 2);

  rt::Controller controller(rt::load_controller(second("controller.json")));
  ASSERT_TRUE(controller.set_setpoint(std::array{100.0}));
  std::array<double, 1> volts{};
  for (int t = 0; t < 500; ++t) controller.act(std::array{controller.reference()[0]}, volts);
  EXPECT_THAT(controller.reference()[0], testing::AllOf(testing::Gt(35), testing::Le(40)));
}

TEST_F(Fixtures, ARigALearnersStateAndAToleranceStudyOpen) {
  EXPECT_EQ(live::read_rig(second("rig.toml")).dt, 0.02);
  const LearnerState state = read_learner_state(second("state.json"));
  EXPECT_EQ(state.model.value().lags, 2);
  EXPECT_TRUE(certificate_of(state.controller.value()).certified());
  const Outcome outcome = run(
      "cp $F/../v2/results.csv . && dualis trials $F/../v2/scenario.toml --trials 2 --csv results.csv --resume --json");
  EXPECT_THAT(outcome.err, mentions("2 trials came from results.csv"));
  EXPECT_DOUBLE_EQ(nlohmann::json::parse(outcome.out)["strategies"]["nominal"]["total"], 4.345074351424806);
}

}  // namespace
}  // namespace dualis::test
