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
  EXPECT_NEAR(certificate.gain, file.controller.gain, 1e-3);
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

// The folders that are named by a commit hold what the command of that commit wrote.
TEST_F(Fixtures, WhatEachReleaseWroteOpensWholeAndKeepsItsMeaning) {
  for (const std::string release : {"d051487", "666900d"}) {
    SCOPED_TRACE(release);
    output("cp $F/../" + release + "/* .");
    write_model(folder / "again.json", read_model(folder / "model.json"));
    EXPECT_EQ(json_file("again.json"), json_file("model.json"));

    const rt::ControlLaw law = rt::load_controller(folder / "controller.json");
    EXPECT_TRUE(read_controller(folder / "controller.json").options.small_gain);
    output("dualis check model.json controller.json -o sealed.json");
    const nlohmann::json stored = json_file("controller.json");
    const nlohmann::json sealed = json_file("sealed.json");
    for (const char* field : {"phi_x", "phi_u", "setpoint", "input_max", "model", "weights", "plan"}) {
      EXPECT_EQ(sealed.at(field), stored.at(field)) << field;
    }
    EXPECT_NEAR(rt::load_controller(folder / "sealed.json").gain, law.gain, 1e-3);

    EXPECT_NEAR(json("dualis run scenario.toml --no-pace")["total_cost"], 0.03538276453266254, 1e-12);
    EXPECT_THAT(complaint(0, "dualis trials scenario.toml --trials 2 --csv results.csv --resume"),
                mentions("2 trials came from"));
  }
}

TEST_F(Fixtures, AReleasedStudyOfAPidResumesWithTheSameCosts) {
  output("cp $F/../666900d/* .");
  const std::string study = "dualis trials scenario.toml --controller pid.json --trials 2";
  EXPECT_THAT(complaint(0, study + " --csv pid-results.csv --resume"), mentions("2 trials came from"));
  const double stored = json(study + " --csv pid-results.csv --resume")["strategies"]["pid"]["total"];
  EXPECT_NEAR(json(study)["strategies"]["pid"]["total"], stored, 1e-5 * stored);
}

TEST_F(Fixtures, AReleasedStateGoesOnAndADecimatedControllerNeedsItsFlag) {
  output("cp $F/../666900d/* .");
  const std::string run = "dualis run scenario.toml --no-pace ";
  const int samples = json_file("state.json")["model"]["samples"];
  EXPECT_EQ(complaint(0, run + "--state state.json --dither 1"), "");
  EXPECT_GT(json_file("state.json")["model"]["samples"], samples);
  EXPECT_THAT(complaint(2, run + "--controller decimated.json"), mentions("--decimate 2"));
  output(run + "--controller decimated.json --decimate 2");
}

TEST_F(Fixtures, ASealStillHolds) {
  EXPECT_EQ(rt::load_controller(source_path("tests/fixtures/v3/controller.json")).risk_limit, 0.01);
}

}  // namespace
}  // namespace dualis::test
