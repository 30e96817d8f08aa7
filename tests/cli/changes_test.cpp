#include <fmt/format.h>

#include "tests/support/command.hpp"

namespace dualis::test {
namespace {

// A drone's height, with a lag in its motor that is not measured, a step of delay and noisy sensors.
class DroneCommand : public CommandTest {
 protected:
  DroneCommand() { output("cp $E/drone/* ."); }

  void scenario(const char* name, const std::string& schedule, const std::string& event) {
    const std::string whole = contents(folder / "scenario.toml");
    folder.write(name,
                 whole.substr(0, whole.find("[schedule]")) + "[schedule]\n" + schedule + "\n[[events]]\n" + event);
  }
  nlohmann::json fly(const std::string& name, int steps) {
    return json(fmt::format("dualis run {} --no-pace --steps {}", name, steps));
  }
  // From twice the first log's length after the change.
  double late_cost(const char* name) {
    return fly(name, 13'000)["total_cost"].get<double>() - fly(name, 9000)["total_cost"].get<double>();
  }

  const std::string learning = "replan_every = 2000\nmemory = \"auto\"\nsupervise = true\nrelearn_dither = 1.5";
};

TEST_F(DroneCommand, LearningDoesNoHarmUnderMoreMassOrFadingThrust) {
  for (const char* event : {"step = 1000\ninput_gain = 0.667", "step = 1000\ninput_gain = 0.75\nramp = 4000"}) {
    scenario("alone.toml", "", event);
    scenario("learning.toml", learning, event);
    const auto learnt = fly("learning.toml", 12'000);
    EXPECT_LT(learnt["cost"], 1.1 * fly("alone.toml", 12'000)["cost"].get<double>());
    EXPECT_GE(learnt["loads"], 1);
  }
}

TEST_F(DroneCommand, LearningPaysUnderSixTimesTheThrust) {
  scenario("alone.toml", "", "step = 1000\ninput_gain = 6");
  scenario("learning.toml", learning, "step = 1000\ninput_gain = 6");
  scenario("afresh.toml", "[tolerance]\ninput_gain = [6, 6]", "step = 0");
  output("sed -i 's/^gain.*/gain = [[-1, -0.7]]/; s/^input_std.*/input_std = 0.5/' afresh.toml");
  const double afresh = late_cost("afresh.toml");
  EXPECT_GT(late_cost("alone.toml"), 2 * afresh);
  EXPECT_LT(late_cost("learning.toml"), 1.25 * afresh);
  EXPECT_EQ(fly("learning.toml", 13'000)["changes"], 1);
}

TEST_F(DroneCommand, ARunGoesOnFromItsStateOrStopsWithNoCertificate) {
  const auto first = fly("scenario.toml --state state.json", 12'000)["controllers"];
  const auto second = fly("scenario.toml --state state.json", 10)["controllers"];
  ASSERT_GT(first.size(), 1U);
  EXPECT_GT(second[0]["samples"], first.back()["samples"]);
  EXPECT_THAT(complaint(2, "dualis run $E/motor/learning.toml --state state.json"), mentions("height"));

  scenario("stop.toml", "replan_every = 2000\nsupervise = true\nfallback = \"stop\"", "step = 1000\ninput_gain = 6");
  EXPECT_THAT(complaint(3, "dualis run stop.toml --no-pace --steps 9000"), mentions("changed", "safe input"));
}

TEST_F(DroneCommand, ALogUnderALongControllerAndNoDitherGivesNoModelThroughACoarseSensor) {
  scenario("coarse.toml", "", "step = 0");
  output(R"(sed -i 's/^measure.*/measure = ["height"]/; s/^sensor_std.*/sensor_std = 0.003\nsensor_step = 0.01/
      s/^q = .*/q = 400/; s/^gain.*/gain = [[-1]]/' coarse.toml && dualis run coarse.toml --no-pace --steps 6000 --record log.csv)");
  EXPECT_THAT(complaint(2, "dualis fit log.csv --time time --states height --inputs thrust --lags auto -o model.json"),
              mentions("dither"));
}

}  // namespace
}  // namespace dualis::test
