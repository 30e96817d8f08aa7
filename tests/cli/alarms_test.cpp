#include "dualis/rt/controller_file.hpp"
#include "tests/support/command.hpp"

namespace dualis::test {
namespace {

// A heater that full power takes to 422 °C. Its first argument names a fault, which begins at step 1000.
const char* const heater = R"(import random, sys
dice, y, block = random.Random(1), 150., 150.
for k in range(10 ** 6):
    fault = sys.argv[1] if k >= 1000 else ''
    reading = 22 if fault == 'loose' else 850 if fault == 'glitch' and k == 1000 else y
    print(f'{k},{dice.gauss(reading, .05):.2f}', flush=True)
    answer = sys.stdin.readline().split('*')[0].split(',')
    if answer[0] != str(k): break
    power = .32 + (12 if fault == 'gain' else 1) * (float(answer[1]) - .32)
    block += (40 * power - .1 * (block - 22)) / 12
    y += (block - y) / 4
)";

class AlarmCommands : public CommandTest {
 protected:
  void SetUp() override {
    folder.write("heater.py", heater);
    for (const std::string fault : {"sound", "loose", "glitch", "gain"}) {
      folder.write(fault + ".toml", "[machine]\ncommand = ['python3', 'heater.py', '" + fault + R"(']
        states = ["temp"]
        inputs = ["power"]
        dt = 1
        input_min = 0
        input_max = 1
        safe_input = 0
        envelope_min = 0
        envelope_max = 280
        timeout = 30
        [rough]
        setpoint = 150
        input = 0.32
        pid = {kp = 0.01, ki = 0.0002})");
    }
    summary = json("dualis tune sound.toml -o c.json");
  }

  nlohmann::json summary;
};

TEST_F(AlarmCommands, DriveEndsOnALooseSensorAndGoesOnThroughAGlitchOrASwing) {
  const std::string drive = "dualis drive --controller c.json --steps 3000 --report r.html ";
  const Outcome loose = run(drive + "loose.toml --json");
  EXPECT_EQ(loose.status, 1);
  EXPECT_THAT(loose.err, mentions("\"temp\"", "loose"));
  const auto ended = nlohmann::json::parse(loose.out);
  EXPECT_EQ(ended["ending"], "no_response");
  EXPECT_NEAR(ended["alarms"].at(0)["step"], 1020, 20);
  EXPECT_THAT(contents(folder / "r.html"), mentions("loose"));
  for (const auto& [rig, kind] : {std::pair{"glitch.toml", "glitch"}, {"gain.toml", "oscillation"}}) {
    const auto ran = json(drive + rig);
    EXPECT_EQ(ran["steps"], 3000);
    ASSERT_EQ(ran["alarms"].size(), 1);
    EXPECT_EQ(ran["alarms"][0]["kind"], kind);
  }
  // The learner takes that for a change, and falls back to the rough controller.
  output("printf '\n[schedule]\nreplan_every = 500\n' >> loose.toml");
  EXPECT_THAT(complaint(1, drive + "loose.toml --learn"), mentions("loose"));
}

TEST_F(AlarmCommands, TheRangeOfTheLogStandsBesideTheRiskAndATargetOutsideIsTold) {
  const double highest = summary["range"]["temp"][1];
  EXPECT_NEAR(highest, 165, 15);
  output("dualis export c.json -o .");
  for (const char* name : {"c.html", "controller.h"})
    EXPECT_THAT(contents(folder / name), mentions("log that covered temp"));
  folder.write("far.csv", "time,temp\n0,150\n10,220\n");
  const std::string drive = "dualis drive sound.toml --controller c.json --steps 50";
  EXPECT_THAT(complaint(0, drive + " --reference far.csv"), mentions("220", "outside"));
  EXPECT_THAT(complaint(0, drive), testing::Not(mentions("outside")));
}

TEST_F(AlarmCommands, TheRepeatedCommandsCarryTheRoughControllerToo) {
  const auto rough = json_file("c.json")["rough"];
  EXPECT_EQ(rough["pid"][0]["kp"], 0.01);
  for (const std::string command : summary["commands"]) output(command);
  EXPECT_EQ(json_file("c.json")["rough"], rough);
  output("dualis fit c.csv --states temp --inputs power --time time -o model.json");
  const std::string design = "dualis design model.json --q 1 --r 100 -o d.json --rough ";
  EXPECT_THAT(complaint(2, design + "$E/rig/servo.toml"), mentions("signals", "temp"));
}

using GuardedStudies = CommandTest;

TEST_F(GuardedStudies, RunEndsOnAnOscillationAndTrialsCountThem) {
  output("dualis tune $E/motor/tuning.toml -o tuned.json --no-governor && cp $E/motor/plant.json .");
  const std::string plant = R"(version = 2
    plant = {model = "plant.json", sensor_std = [0.0001, 0.4], delay = 1}
    design = {input_min = -12, input_max = 12}
    schedule.horizon = 1000
    tolerance.input_gain = )";
  folder.write("wide.toml", plant + "[0.8, 6]");
  folder.write("strong.toml", plant + "[5, 6]");
  output(
      "dualis tune tuned.csv --states angle,speed --inputs volts --time time --input-min=-12 --input-max 12 -o c.json");

  const Outcome latched = run("dualis run strong.toml --controller c.json --no-pace --json");
  EXPECT_EQ(latched.status, 1);
  EXPECT_THAT(latched.err, mentions("\"volts\" oscillated"));
  EXPECT_EQ(nlohmann::json::parse(latched.out)["ending"], "oscillation");
  EXPECT_EQ(json("dualis run strong.toml --controller tuned.json --no-pace")["alarms"].at(0)["action"], "hand_over");

  const std::string trials = "dualis trials wide.toml --controller c.json --csv r.csv --resume --trials ";
  output(trials + "20");
  const auto study = json(trials + "40")["strategies"].front();
  EXPECT_NEAR(study["alarmed"], study["unstable"], 3);
  EXPECT_NEAR(study["alarmed"], 25, 10);
  EXPECT_EQ(study["alarms"], std::stoi(output("awk -F, 'NR > 1 { sum += $NF } END { print sum }' r.csv")));
}

TEST_F(GuardedStudies, AnOlderFileGetsAGuardFromItsModel) {
  for (const char* release : {"d051487", "666900d"}) {
    EXPECT_TRUE(rt::load_controller(source_path("tests/fixtures") / release / "controller.json").guard) << release;
  }
}

}  // namespace
}  // namespace dualis::test
