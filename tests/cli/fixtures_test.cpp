// Files as version 1 of each format wrote them. Every later release must go on reading them, so they never change.
#include "dualis/offline/controller_file.hpp"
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

}  // namespace
}  // namespace dualis::test
