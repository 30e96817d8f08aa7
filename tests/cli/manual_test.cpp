#include <sstream>

#include "dualis/sim/plant.hpp"
#include "tests/support/command.hpp"

namespace dualis::test {
namespace {

// The folder looks like a checkout in which the build has been made.
class Manual : public CommandTest {
 protected:
  Manual() { output("ln -s $E examples && ln -s '" DUALIS_BINARY_DIR "' build"); }

  // The commands in a page's `sh` blocks. Those in `bash` blocks build or install, which CI does by other means.
  std::string commands_in(const char* page) {
    std::istringstream lines(contents(source_path(page)));
    std::string script = "set -e\n";
    bool inside = false;
    for (std::string line; std::getline(lines, line);) {
      if (line.starts_with("```")) {
        inside = line == "```sh";
      } else if (inside) {
        script += line + '\n';
      }
    }
    return script;
  }

  std::string walk_through(const char* script) {
    return output("DUALIS=dualis DUALIS_OUTPUT=$PWD " + quoted(source_path(script)));
  }

  // The mean cost of each run in a walk-through.
  static std::vector<double> costs_in(const std::string& text) {
    const std::string before = "mean cost of ";
    std::vector<double> costs;
    for (std::size_t at = text.find(before); at != std::string::npos; at = text.find(before, at + 1)) {
      costs.push_back(std::stod(text.substr(at + before.size(), 20)));
    }
    return costs;
  }
};

TEST_F(Manual, TheReadmesCommandsWork) {
  EXPECT_THAT(output(commands_in("README.md")), mentions("Fitted", "Certified", "Ran "));
}

TEST_F(Manual, TheTutorialsCommandsWork) {
  EXPECT_THAT(output(commands_in("docs/tutorial.md")),
              mentions("Fitted", "Certified", "angle 1.0 rad", "still certified", "servo.c"));
}

TEST_F(Manual, TheDemoSwapsInABetterController) {
  EXPECT_THAT(walk_through("scripts/demo"),
              mentions("Certified a dual controller", "at 1000 Hz", "Swaps: 1.", "Wrote tuned.json"));
  const auto controllers =
      json("dualis run $E/studies/demo.toml --controller demo/controller.json --learn --no-pace")["controllers"];
  const auto best =
      json("dualis run $E/studies/demo.toml --strategy oracle --no-pace")["controllers"].at(0)["plant_cost"];
  EXPECT_GT(controllers.at(0)["plant_cost"], 1.5 * best.get<double>());
  EXPECT_LT(controllers.at(1)["plant_cost"], 1.02 * best.get<double>());
}

TEST_F(Manual, TheNumberedExamplesRun) {
  output("dualis run $E/motor/scenario.toml --dither 2 --steps 2000 --no-pace --record motor.csv");
  EXPECT_THAT(output("build/examples/03_design motor.csv controller.json"), mentions("certified"));
  EXPECT_EQ(output("build/examples/01_own_loop controller.json"), "angle 1.0 rad\n");
  EXPECT_THAT(output("build/examples/02_learning_loop controller.json"), mentions("still certified"));
  EXPECT_THAT(output("build/examples/04_custom_trials"),
              testing::ContainsRegex("fading +costs 0\\..* fell in 0 trials"));
  EXPECT_EQ(output("build/examples/05_exported"), "angle 1.0 rad\n");
}

TEST_F(Manual, TheMujocoExamplesBeatTheirRoughControllers) {
  if (!sim::has_mujoco()) GTEST_SKIP() << "built without MuJoCo";
  for (const char* script : {"examples/07_cartpole.sh", "examples/08_arm.sh"}) {
    const std::vector<double> costs = costs_in(walk_through(script));
    EXPECT_LT(costs.at(2), 0.5 * costs.at(1)) << script;
  }
}

}  // namespace
}  // namespace dualis::test
