#include <fmt/format.h>

#include <numbers>

#include "dualis/sim/plant.hpp"
#include "tests/support/command.hpp"

namespace dualis::test {
namespace {

// The machines have friction, delay and noisy sensors, and dualis knows them only from a log.
class TrackingCommand : public CommandTest {
 protected:
  TrackingCommand() { output("cp " + quoted(source_path("tests/live/rigs")) + "/*.toml ."); }

  static std::string drive(const std::string& arguments) {
    return "PATH='" DUALIS_BINARY_DIR "/tests':$PATH; dualis drive " + arguments;
  }
  void write_sine() {
    std::string text = "time,angle\n";
    for (int t = 0; t <= 5000; t += 2) text += fmt::format("{},{}\n", t / 1e3, std::sin(std::numbers::pi * t / 500));
    folder.write("sine.csv", text);
  }
  void design_for_the_motor(const std::string& flags = "") {
    output(R"(dualis run $E/motor/scenario.toml --dither 2 --steps 5000 --no-pace --record log.csv &&
      dualis fit log.csv --time time --states angle,speed --inputs volts -o model.json &&
      dualis design model.json --q 1000,0.1 --r 0.1 --integral angle=1e5 --input-min -12 --input-max 12 \
        -o c.json )" +
           flags);
  }

  const std::string motor = "dualis run $E/motor/scenario.toml --no-pace --steps 3000 --controller c.json ";
};

TEST_F(TrackingCommand, TheServoFollowsASineAndTurnsOnceFromItsEncoderAlone) {
  output("sed -i 's/^envelope_m.. = -*3$/&0/' servo.toml && sed 's/^pid.*/gain = [[-5]]/' servo.toml >weak.toml");
  output(drive("weak.toml --dither 3 --dither-hold 20 --steps 20000 --record log.csv"));
  output(R"(dualis fit log.csv --time time --states angle --inputs volts -o model.json &&
    dualis design model.json --q 2e4 --r 1 --integral angle=1e6 --input-min -12 --input-max 12 -o c.json)");
  write_sine();
  const auto sine = json(drive("servo.toml --controller c.json --reference sine.csv --steps 5000 --report run.html"));
  EXPECT_LT(sine["tracking"][0]["rms_error"].get<double>(), 0.01);
  EXPECT_THAT(contents(folder / "run.html"), mentions("rms error", "settling time", "reserves"));

  folder.write("turn.csv", "time,angle\n0.2,0\n0.2,6.283185\n");
  const auto turn = json(drive("servo.toml --controller c.json --reference turn.csv --steps 1000"));
  EXPECT_LT(turn["tracking"][0]["overshoot"].get<double>(), 0.01);
  EXPECT_LT(turn["tracking"][0]["settling_time"].get<double>(), 0.5);
  EXPECT_LT(turn["saturated"], 10);
}

// Its PI settles within 1 °C in 796 s.
TEST_F(TrackingCommand, TheColdOvenHeatsQuicklyAndNeverPassesItsLimit) {
  output(drive("oven.toml --dither 15 --dither-hold 20 --steps 6000 --record log.csv"));
  EXPECT_THAT(output(R"(dualis fit log.csv --time time --states temperature --inputs heater -o m.json &&
    dualis design m.json --q 100 --r 1 --integral temperature=0.02 --input-min 0 --input-max 100 \
      --setpoint 120 --state-max temperature=121 -o c.json)"),
              mentions("reserve for noise"));
  for (int seed = 1; seed <= 5; ++seed) {
    output(fmt::format(R"(sed 's/"0"]/"{}"]/' oven.toml >other.toml)", seed));
    const auto heated = json(drive("other.toml --controller c.json --steps 1200 --record heat.csv"));
    EXPECT_EQ(heated["beyond_limits"], 0);
    EXPECT_LT(std::stod(output("awk -F, 'NR > 1 && ($3 < 119 || $3 > 121) {t = $1} END {print t}' heat.csv")),
              0.6 * 796);
  }
}

TEST_F(TrackingCommand, TheCartPoleMakesAMoveThatAPlainStepCannot) {
  if (!sim::has_mujoco()) GTEST_SKIP() << "built without MuJoCo";
  output(drive("cartpole.toml --dither 5 --dither-hold 2 --steps 4000 --record log.csv"));
  const std::string design = R"(dualis design m.json --q 1000,1e4,200,100 --r 1 --integral cart=1e4 \
    --input-min -30 --input-max 30 --setpoint cart=2 -o c.json )";
  output("dualis fit log.csv --time time --states cart,pole,cart_rate,pole_rate --inputs force -o m.json");
  output(design);
  const std::string move = "cartpole.toml --controller c.json --steps 800 --json";
  EXPECT_GT(nlohmann::json::parse(run(drive(move)).out)["saturated"], 0);

  output(design + "--state-min pole=-0.15 --state-max pole=0.15");
  const auto governed = nlohmann::json::parse(output(drive(move)));
  EXPECT_EQ(governed["saturated"], 0);
  EXPECT_EQ(governed["beyond_limits"], 0);
  EXPECT_LT(governed["tracking"][0]["settling_time"].get<double>(), 5);
}

TEST_F(TrackingCommand, AScenarioFollowsItsReferenceAsItLearns) {
  design_for_the_motor();
  write_sine();
  EXPECT_LT(json(motor + "--reference sine.csv")["tracking"][0]["rms_error"].get<double>(), 0.02);
  output(R"(cp $E/motor/* . && sed '/^\[loop\]/d' learning.toml >own.toml &&
    printf 'supervise = false\n[loop]\nreference = "sine.csv"\n' >>own.toml)");
  const auto learnt = json("dualis run own.toml --no-pace --steps 3000 --controller c.json --learn --dither 0.1");
  EXPECT_GE(learnt["swaps"], 1);
  EXPECT_LT(learnt["tracking"][0]["rms_error"].get<double>(), 0.02);
}

TEST_F(TrackingCommand, ATargetBeyondALimitIsReportedAndExportCanLeaveTheGovernorOut) {
  design_for_the_motor("--state-max angle=1");
  folder.write("far.csv", "time;angle\r\n0;0\r\n0,1;2\r\n");
  const Outcome outcome = run(motor + "--reference far.csv --json");
  EXPECT_THAT(outcome.err, mentions("could not be held"));
  EXPECT_EQ(nlohmann::json::parse(outcome.out)["beyond_limits"], 0);
  EXPECT_THAT(output("dualis export c.json -o c && cat c/*.h"), mentions("controller_set_target"));
  EXPECT_THAT(output("dualis export c.json -o c --no-governor 2>&1 && ! grep set_target c/*.h"), mentions("left out"));
}

TEST_F(TrackingCommand, ABadReferenceIsRefusedBeforeTheRun) {
  design_for_the_motor();
  const auto refused = [&](const char* text) {
    folder.write("r.csv", text);
    return complaint(2, motor + "--reference r.csv --record never.csv");
  };
  EXPECT_THAT(refused("time\n0\n1\n"), mentions("needs a column", "\"angle\""));
  EXPECT_THAT(refused("0,0\n1,1\n"), mentions("no header", "time,"));
  EXPECT_THAT(refused("time,angle\n0,0\n2,1\n1,1\n"), mentions("line 4", "out of order"));
  EXPECT_THAT(refused("time,angel\n0,0\n"), mentions("angel", "no state"));
  EXPECT_THAT(refused("time,angle\n0,0\n1,nan\n"), mentions("line 3", "finite"));
  EXPECT_THAT(refused("time,angle\n0,0\n1,inf\n"), mentions("line 3", "finite"));
  EXPECT_THAT(refused("time,angle\n0,0\n1,\n"), mentions("line 3", "finite"));
  EXPECT_THAT(refused("t,angle\n0,0\n"), mentions("time"));
  EXPECT_THAT(refused("time,speed\n0,1\n"), mentions("cannot hold \"speed\""));
  EXPECT_FALSE(std::filesystem::exists(folder / "never.csv"));
}

}  // namespace
}  // namespace dualis::test
