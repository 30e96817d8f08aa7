#include "dualis/sim/plant.hpp"
#include "tests/support/command.hpp"

namespace dualis::test {
namespace {

class RigCommand : public CommandTest {
 protected:
  RigCommand() { output("cp " + quoted(source_path("tests/live/rigs")) + "/*.toml ."); }

  static std::string with_machine(const std::string& command) {
    return "PATH='" DUALIS_BINARY_DIR "/tests':$PATH; " + command;
  }
  nlohmann::json tune(const std::string& arguments) { return json(with_machine("dualis tune -o c.json " + arguments)); }
  nlohmann::json truth(const std::string& kind) {
    return nlohmann::json::parse(output(with_machine("field-machine " + kind + " 1 1 0 c.json " + kind + ".toml")));
  }
  void record_servo() {
    output(with_machine("dualis drive servo.toml --dither 4 --dither-hold 5 --steps 6000 --record log.csv"));
  }

  const std::string servo_log = "log.csv --states angle --inputs volts --time time --input-min -12 --input-max 12 ";
};

TEST_F(RigCommand, TuneBeatsThePidsOfTheServoAndTheOvenOnTheMachineItself) {
  for (const std::string kind : {"servo", "oven"}) {
    const auto summary = tune(kind + ".toml --report c.html");
    EXPECT_LE(summary["risk"], 0.01);
    EXPECT_LE(summary["margins"][0]["peak_sensitivity"], 2);
    EXPECT_EQ(summary["commissioning"]["fall_backs"], 0);
    const auto verdicts = truth(kind);
    EXPECT_LE(verdicts["tuned"]["peak"].get<double>(), 2.2) << kind;
    EXPECT_LE(verdicts["tuned"]["load_error"].get<double>(), 0.7 * verdicts["rough"]["load_error"].get<double>());
    EXPECT_THAT(contents(folder / "c.html"), mentions("Beside the rough controller", "On the machine", "Nyquist"));
  }
  EXPECT_THAT(output("head -qn1 c.csv c-2.csv"), mentions("angle", "temperature"));
}

TEST_F(RigCommand, ATunedPidBeatsTheOvensOwnAndEveryCommandTakesIt) {
  const auto summary = tune("oven.toml --pid arduino");
  EXPECT_LE(summary["risk"], 0.01);
  EXPECT_EQ(summary["block"]["SampleTime"], 1000);
  const auto verdicts = truth("oven");
  EXPECT_LE(verdicts["tuned"]["peak"].get<double>(), 2.15);
  EXPECT_LE(verdicts["tuned"]["load_error"].get<double>(), 0.5 * verdicts["rough"]["load_error"].get<double>());
  EXPECT_THAT(contents(folder / "c.html"), mentions("SetSampleTime"));
  const std::string first = contents(folder / "c.json");
  output(summary["commands"].at(0));
  EXPECT_EQ(contents(folder / "c.json"), first);
  EXPECT_EQ(json(with_machine("dualis drive oven.toml --controller c.json --steps 2000"))["alarm_count"], 0);
  output("dualis export c.json --precision float -o . && cc -std=c99 -Wall -Werror -c controller.c");
  EXPECT_THAT(complaint(2, with_machine("dualis tune oven.toml --pid simplefoc -o d.json")), mentions("0.5 s"));
  EXPECT_THAT(complaint(2, with_machine("dualis tune oven.toml --pid ideal --q 1 --r 1 -o d.json")),
              mentions("weights"));
}

// A position with a lag and next to no dead time wants much derivative, whose band slow pulses alone leave unexplored.
TEST_F(RigCommand, TheExperimentCoversTheBandThatADerivativeNeeds) {
  folder.write("plant.json", R"({"states": ["y"], "inputs": ["u"], "dt": 0.1, "lags": 2,
    "A": [[1.98, -0.98, 0.0125]], "B": [[0.0125]], "noise_covariance": [[1e-10]]})");
  folder.write("s.toml", R"(version = 2
    plant = {model = "plant.json", sensor_std = 0.005, envelope_min = -3, envelope_max = 3}
    data.gain = [[-0.05]]
    design = {input_min = -1, input_max = 1})");
  const Outcome tuned = run("dualis tune s.toml --pid parallel -o c.json --json");
  EXPECT_GT(nlohmann::json::parse(tuned.out)["pid"]["ki"], 0.5);
}

TEST_F(RigCommand, TheBestPidStandsBesideAFullControllerAndRunsInTrials) {
  const auto summary = tune("$E/motor/tuning.toml");
  EXPECT_EQ(summary["pid"]["state"], "angle");
  EXPECT_LE(summary["performance"]["pid"]["peak_sensitivity"], 2);
  folder.write("pid.json", nlohmann::json{{"pid", summary["pid"]}}.dump());
  tune("$E/motor/tuning.toml --pid wpilib");
  const auto study = json("dualis trials $E/motor/tolerance.toml --controller c.json --controller pid.json --trials 5");
  for (const auto& strategy : study["strategies"]) EXPECT_EQ(strategy["diverged"], 0);
  EXPECT_EQ(study["strategies"].size(), 2);
}

TEST_F(RigCommand, TuneCommissionsAScenariosPlantTheSameWayEachTime) {
  const std::string scenario = "$E/motor/tuning.toml";
  const auto summary = tune(scenario + " --seed 3");
  EXPECT_LE(summary["risk"], 0.01);
  EXPECT_EQ(summary["commissioning"]["fall_backs"], 0);
  const std::string first = contents(folder / "c.json");

  // The true plant has one step of delay, and a file with no version has the same defaults here.
  folder.write("true.json", R"({"states": ["angle", "speed"], "inputs": ["volts"], "dt": 0.001, "lags": 2,
    "A": [[1, 0.000995, 0, 0, 0.00025], [0, 0.99, 0, 0, 0.5]], "B": [[0], [0]]})");
  EXPECT_LE(json("dualis check true.json c.json")["margins"][0]["peak_sensitivity"].get<double>(), 2.2);
  output("cp $E/motor/plant.json .; grep -v '^version' " + scenario + " > old.toml");
  tune("old.toml --seed 3");
  EXPECT_EQ(contents(folder / "c.json"), first);

  output("grep -v '^input_m' old.toml > open.toml");
  EXPECT_THAT(complaint(2, "dualis tune open.toml -o c.json"), mentions("input_min", "[design]"));
  EXPECT_THAT(complaint(2, "dualis tune $E/motor/scenario.toml -o c.json"), mentions("envelope_min", "angle"));
}

TEST_F(RigCommand, TrialsCommissionEachMachineAndGiveTheSameOnAnyThreads) {
  output(R"(cp $E/motor/plant.json .; (cat $E/motor/tuning.toml; sed -n '/^.schedule/,$p' $E/motor/tolerance.toml
    printf '[tolerance]\ninput_gain = [1, 5]\n') > s.toml; dualis tune $E/motor/tuning.toml -o one.json)");
  const std::string study = "dualis trials s.toml --controller one.json --strategies tune --trials 8 --json";
  const std::string alone = output(study + " --threads 1");
  EXPECT_EQ(output(study), alone);
  const auto strategies = nlohmann::json::parse(alone)["strategies"];
  EXPECT_EQ(strategies["tune"]["designs"], 8);
  EXPECT_EQ(strategies["tune"]["unstable"], 0);
  EXPECT_GT(strategies["one"]["unstable"], 0);
  EXPECT_THAT(complaint(2, "dualis run s.toml --strategy tune"), mentions("for trials"));
}

TEST_F(RigCommand, TuneHoldsTheCartPoleAndItsCommandsRepeatItsChoice) {
  if (!sim::has_mujoco()) GTEST_SKIP() << "built without MuJoCo";
  for (const std::string kind : {"cartpole", "encoders"}) {
    const auto summary = tune(kind + ".toml");
    EXPECT_LE(truth(kind)["tuned"]["peak"].get<double>(), 2.2) << kind;
    const std::string tuned = contents(folder / "c.json");
    output("rm c.json");
    for (const auto& command : summary["commands"]) output(command);
    EXPECT_EQ(contents(folder / "c.json"), tuned) << kind;
  }
}

TEST_F(RigCommand, FromALogTheEffortIsSofterOrHarderAndFrictionIsAllowedFor) {
  record_servo();
  const auto load_error = [&](const std::string& flags) {
    return tune(servo_log + flags)["performance"]["tuned"]["load_error"][0][0].get<double>();
  };
  const double soft = load_error("--effort 0.5");
  const double hard = load_error("--effort 2");
  const double usual = load_error("");
  EXPECT_GT(soft, 1.2 * usual);
  EXPECT_GT(usual, 1.2 * hard);
  EXPECT_LE(truth("servo")["tuned"]["peak"].get<double>(), 2.2);
}

TEST_F(RigCommand, TuneWarnsIfItsControllerIsMuchSlowerThanTheRoughOne) {
  const auto warnings = [&](const std::string& weights) {
    return complaint(0, with_machine("dualis tune servo.toml -o c.json --report c.html --r 1 " + weights));
  };
  EXPECT_THAT(warnings("--q 10 --integral angle=10"), mentions("slower than the rough one", "a load on volts"));
  EXPECT_THAT(contents(folder / "c.html"), mentions("slower than the rough one"));
  EXPECT_THAT(warnings("--q 3000 --integral angle=1e5"), testing::Not(mentions("slower")));
}

TEST_F(RigCommand, GivenWeightsAreKeptAndAnIntegralsIsChosen) {
  record_servo();
  EXPECT_THAT(tune(servo_log + "--q 3000 --r 1")["flags"].get<std::string>(),
              testing::AllOf(testing::StartsWith("--q 3000 --r 1 "), testing::Not(mentions("integral"))));
  output("dualis fit log.csv --states angle --inputs volts --time time -o m.json");
  EXPECT_THAT(complaint(0, "dualis design m.json --q 3000 --r 1 --integral angle -o c.json"),
              mentions("chose --integral angle="));
}

TEST_F(RigCommand, FlagsTakeThePlaceOfTheRigsDesignButNeverWidenItsLimits) {
  output(R"(printf '[design]\nrisk = 0.002\nsetpoint = 1\n[fit]\nlags = 30\n' >> servo.toml)");
  const auto summary = tune("servo.toml --setpoint 0.5 --input-max 20 --input-min -10");
  EXPECT_EQ(summary["lags"], 30);
  EXPECT_THAT(summary["flags"].get<std::string>(),
              mentions("--risk 0.002", "--setpoint angle=0.5", "--input-min=-10 --input-max 12"));
}

TEST_F(RigCommand, ASignalEndsWithTheSafeInputAndKeepsTheLog) {
  folder.write("slow.sh",
               R"(n=0; while echo "$n,0"; read -r answer; do echo "$answer" >> told; n=$((n+1)); sleep 0.01; done)");
  output(R"(sed -i 's/^command.*/command = ["sh", "slow.sh"]/' servo.toml)");
  for (const std::string command : {"drive servo.toml", "tune servo.toml -o c.json"}) {
    output("rm -f told log.csv");
    const Outcome outcome = interrupt("dualis " + command + " --record log.csv", "grep -qs ^5, told", "TERM");
    EXPECT_EQ(outcome.status, command.starts_with("tune") ? 130 : 0) << outcome.err;
    EXPECT_EQ(output("tail -n1 told"), "stop,0\n");
    EXPECT_EQ(output("wc -l < told"), output("wc -l < log.csv"));
  }
  EXPECT_FALSE(std::filesystem::exists(folder / "c.json"));
}

TEST_F(RigCommand, NothingIsStartedForAWrongRequest) {
  output(
      R"(sed -i 's/^command.*/command = ["touch", "started"]/' servo.toml; grep -v envelope servo.toml > open.toml)");
  EXPECT_THAT(complaint(2, "dualis tune open.toml -o c.json"), mentions("finite envelope"));
  EXPECT_THAT(complaint(2, "dualis tune servo.toml -o no/c.json"), mentions("no/c.json"));
  EXPECT_THAT(complaint(2, "dualis tune servo.toml -o c.json --effort 0"), mentions("effort"));
  EXPECT_THAT(complaint(2, "dualis tune servo.toml -o c.json --states a"), mentions("its own signals"));
  EXPECT_THAT(complaint(2, "dualis drive servo.toml --record servo.toml"), mentions("servo.toml"));
  EXPECT_THAT(complaint(2, "dualis drive servo.toml --dither 1,2"), mentions("dither"));
  EXPECT_THAT(complaint(2, "dualis drive $E/motor/scenario.toml"), mentions("dualis run"));
  EXPECT_EQ(output("ls | grep -v toml || true"), "");
}

TEST_F(RigCommand, OnATerminalItShowsTheMachineAndTakesASetpoint) {
  folder.write("user.py", R"py(import os, pty, re
child, terminal = pty.fork()
if child == 0:
    os.execvp("dualis", ["dualis", "drive", "servo.toml"])
def wait_for(pattern):
    seen = b""
    while not re.search(pattern, seen):
        seen = seen[-500:] + os.read(terminal, 500)
wait_for(rb"step \d+.* angle .* volts [\s\S]*setpoint> ")
os.write(terminal, b"9\n")
wait_for(rb"outside its envelope")
os.write(terminal, b"1.5\n")
wait_for(rb"angle +1\.(49|5)")
os.write(terminal, b"\3")
wait_for(rb"Ran ")
print(os.waitpid(child, 0)[1])
)py");
  EXPECT_EQ(output(with_machine("timeout 120 /usr/bin/python3 user.py")), "0\n");
}

TEST_F(RigCommand, ThePythonOvenAndThePluginRun) {
  EXPECT_EQ(json("dualis drive $E/rig/oven.toml --steps 3000 --record log.csv")["ending"], "finished");
  EXPECT_NEAR(std::stod(output("tail -n1 log.csv | cut -d, -f3")), 120, 1);
  output("cp $E/rig/plugin.toml . && cc -shared -fPIC -I$E/../include $E/rig/plugin.c -o plugin.so");
  output("sed -i 's/^dt.*/&\\ntimeout = 30/' plugin.toml");
  const auto summary = json("dualis drive plugin.toml --steps 300 --dither 1 --report run.html");
  EXPECT_EQ(summary["steps"], 300);
  EXPECT_GT(summary["wake_ns"]["max"], 0);
  output("sed -i 's/0.001/0.002/' plugin.toml");
  EXPECT_THAT(complaint(2, "dualis drive plugin.toml"), mentions("runs at 1 kHz"));
}

TEST_F(RigCommand, TheSketchBuildsForAnUno) {
  const std::string core = "/usr/share/arduino/hardware/arduino/avr";
  if (!std::filesystem::exists(core)) GTEST_SKIP() << "Arduino's core is absent";
  output("C=" + core + R"(/cores/arduino; S=$E/rig/firmware; set -e
    avr-gcc -mmcu=atmega328p -Os -std=c99 -pedantic -Wall -Wextra -Wconversion -Werror -c $S/dualis_link.c
    F="-mmcu=atmega328p -Os -DF_CPU=16000000L -DDECIMAL_DIG=9 -I$C -I$C/../../variants/standard -ffunction-sections"
    avr-gcc $F -c $C/wiring.c $C/wiring_analog.c $C/wiring_digital.c $C/hooks.c
    avr-gcc $F -std=gnu++11 -fno-exceptions -Wl,--gc-sections *.o $C/main.cpp $C/HardwareSerial.cpp $C/Print.cpp \
      $C/HardwareSerial0.cpp $C/abi.cpp -include Arduino.h -x c++ $S/firmware.ino -lm -o firmware.elf)");
  EXPECT_LT(std::stoi(output("avr-size firmware.elf | awk 'END {print $2 + $3}'")), 600);  // Of 2,048 bytes of RAM.
}

TEST_F(RigCommand, TwoTuningsWithOneOutputKeepBothLogs) {
  output(with_machine("dualis tune servo.toml -o c.json --seed 1 & dualis tune servo.toml -o c.json && wait $!"));
  EXPECT_EQ(output("ls c*.csv c*.html | sort | xargs; cmp -s c.csv c-2.csv; echo $?"),
            "c-2.csv c-2.html c.csv c.html\n1\n");
}

TEST_F(RigCommand, ALogThatFailsInTheLastTrialCostsNoController) {
  const std::string tuning = "dualis tune servo.toml -o c.json --report /dev/null --record ";
  const std::string said = complaint(0, with_machine(tuning + "whole.csv") + " && mv c.json whole.json");
  EXPECT_THAT(said, testing::AllOf(mentions("friction"), testing::Not(mentions("--integral"))));
  const auto limit = std::filesystem::file_size(folder / "whole.csv") - 500;
  // The controller goes through a pipe, which has no limit on its size.
  const Outcome outcome =
      run(with_machine("prlimit --fsize=" + std::to_string(limit) +
                       " dualis tune servo.toml -o - --report /dev/null --record cut.csv | cat > c.json"));
  EXPECT_THAT(outcome.err, mentions("cut.csv: cannot write it", "does not need it"));
  EXPECT_EQ(contents(folder / "c.json"), contents(folder / "whole.json"));
}

}  // namespace
}  // namespace dualis::test
