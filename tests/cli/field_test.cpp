// Logs on which a short model certifies an unstable loop, and logs of real rigs.
#include <cmath>

#include "dualis/offline/model_file.hpp"
#include "tests/support/command.hpp"

namespace dualis::test {
namespace {

class Field : public CommandTest {
 protected:
  // Whether c.json is stable on a plant.
  bool holds(const std::string& plant) {
    return nlohmann::json::parse(run("dualis check " + plant + " c.json --json").out)["stable"];
  }

  // At each of these lags the small-gain design is unstable on the plant, and is refused. The default is stable.
  void expect_refused_then_cured(const std::string& fit, const std::string& design, const std::string& plant,
                                 const std::vector<std::string>& lags) {
    const std::string fit_with_lags = fit + " -o m.json --lags ";
    for (const std::string& count : lags) {
      EXPECT_THAT(run(fit_with_lags + count).err, mentions("rejects", "--lags auto"));
      EXPECT_THAT(complaint(3, design + " m.json -o c.json --small-gain"),
                  mentions("error: the log rejects", "--lags auto"));
      output(design + " m.json -o c.json --small-gain --trust-model");
      EXPECT_FALSE(holds(plant)) << count;
      EXPECT_THAT(complaint(3, "dualis check m.json c.json"), mentions("--lags auto"));
    }
    output(fit + " -o m.json");
    output(design + " m.json -o c.json");
    EXPECT_TRUE(holds(plant));
  }

  const std::string motor = " --time t --states w --inputs v";
  const std::string motor_design = "dualis design --q 0.0156 --r 0.00694";
};

TEST_F(Field, AnInputThatIsOneStepLate) {
  DUALIS_NEEDS_SHARED();
  expect_refused_then_cured("dualis fit $R/../cases/one-step-late.csv" + motor, motor_design,
                            "$R/../cases/one-step-late-plant.json", {"1"});
  const Model model = read_model(folder / "m.json");
  ASSERT_EQ(model.lags, 2);
  EXPECT_NEAR(model.A(0, 0) + model.A(0, 1), 0.923, 0.001);
  EXPECT_NEAR(model.A(0, 2), 3.84, 0.03);
}

TEST_F(Field, ADeadTime) {
  DUALIS_NEEDS_SHARED();
  expect_refused_then_cured("dualis fit $R/../cases/dead-time.csv" + motor, motor_design,
                            "$R/../cases/dead-time-plant.json", {"1", "2", "4"});
}

TEST_F(Field, ABalancingMachineWithNoisySensors) {
  DUALIS_NEEDS_SHARED();
  expect_refused_then_cured("dualis fit $R/../cases/noisy-balance.csv --time t --states th,om --inputs u",
                            "dualis design --q 100,1 --r 1", "$R/../cases/noisy-balance-plant.json", {"1"});
}

TEST_F(Field, AnOvenWhoseDeadTimeLeavesWhiteResidualsFitsInFourKilobytes) {
  DUALIS_NEEDS_SHARED();
  // 1.5 °C for each percent, through lags of 180 s and 15 s, and 30 s late.
  const double slow = std::exp(-1.0 / 180);
  const double fast = std::exp(-1.0 / 15);
  Model oven = exact_model(Matrix::Zero(1, 61), Matrix::Zero(1, 1));
  oven.lags = 31;
  oven.A.leftCols(2) << slow + fast, -slow * fast;
  oven.A(0, 60) = 1.5 * (1 - slow) * (1 - fast);
  write_model(folder / "oven.json", oven);
  expect_refused_then_cured(
      "dualis fit $R/../cases/oven.csv --time Zeit --states 'Temp (°C)' --inputs 'Heater (%)' --offset",
      "dualis design --setpoint 120 --q 1 --r 0.01 --integral 'Temp (°C)=1e-4'", "oven.json", {"11", "20"});

  output("dualis export c.json --precision float --no-guard -o .");
  if (run("command -v arm-none-eabi-gcc").status != 0) GTEST_SKIP() << "arm-none-eabi-gcc is absent";
  EXPECT_LT(std::stoi(output(
                "arm-none-eabi-gcc -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16 -Os -c controller.c "
                "&& arm-none-eabi-size controller.o | awk 'END { print $4 }'")),
            4000);
}

TEST_F(Field, ASpeedThatIsADifferenceOfPositions) {
  DUALIS_NEEDS_SHARED();
  for (const std::string lags : {"2", "auto"}) {
    const auto summary =
        json("dualis fit $R/../cases/differenced.csv --time t --states pos,vel --inputs v -o m.json --lags " + lags);
    EXPECT_NEAR(summary["slowest_pole"]["real"], 0.95, 0.002);
    output("dualis design m.json --q 1,0.01 --r 1 -o c.json");
  }
}

TEST_F(Field, AWildReadingAndAStepTest) {
  DUALIS_NEEDS_SHARED();
  EXPECT_THAT(run("dualis fit $R/../cases/spike.csv -o m.json" + motor).err, mentions("wild", "line 202"));
  EXPECT_NEAR(json_file("m.json")["A"][0][0], 0.95, 1e-3);
  EXPECT_NEAR(json_file("m.json")["B"][0][0], 0.5, 1e-3);
  EXPECT_THAT(run("dualis fit $R/../cases/one-step.csv --time t --states rpm --inputs pwm --lags 1 -o m.json").err,
              mentions("never varied"));
  EXPECT_NEAR(json_file("m.json")["A"][0][0], 0.85, 0.01);
  EXPECT_NEAR(json_file("m.json")["B"][0][0], 0.4, 0.02);
}

TEST_F(Field, AModelInContinuousTime) {
  const std::string pendulum = R"({"A": [[0, 1], [20, -2.5]], "B": [[0], [25]], "continuous": true)";
  const std::string design = "dualis design m.json --q 1,1 --r 1 -o c.json";
  folder.write("m.json", pendulum + R"(, "dt": 0.01, "C": [[1, 0], [0, 1]], "D": 0})");
  EXPECT_NEAR(json(design)["cost"], 151.945, 1e-3);
  EXPECT_EQ(run(design).err, "");
  folder.write("m.json", pendulum + R"(, "dt": 0.01, "C": [[1, 0]]})");
  EXPECT_THAT(run(design).err, mentions(R"("C" and "D" are not used)"));
  folder.write("m.json", pendulum + "}");
  EXPECT_THAT(complaint(2, design), mentions("m.json", "needs \"dt\""));

  // A lag of 100 s behind one of a microsecond, with a load.
  const Model stiff = read_model(folder.write(
      "m.json", R"({"A": [[-0.01, 1], [0, -1e6]], "B": [0, 1e6], "offset": [3, 0], "dt": 2, "continuous": true})"));
  EXPECT_NEAR(stiff.A(0, 0), std::exp(-0.02), 1e-14);
  EXPECT_NEAR(stiff.B(1, 0), 1, 1e-14);
  EXPECT_NEAR(stiff.offset(0), -300 * std::expm1(-0.02), 1e-12);
}

TEST_F(Field, TheModelsWarningsAndItsTrustReachTheExport) {
  DUALIS_NEEDS_SHARED();
  output("dualis fit $R/../cases/one-step-late.csv --lags 1 -o m.json" + motor);
  output(motor_design + " m.json --small-gain --trust-model -o c.json");
  EXPECT_THAT(run("dualis export c.json -o out").err, mentions("warning: the log rejects", "was trusted"));
  EXPECT_THAT(contents(folder / "out/controller.h"), mentions("Warning: the log rejects", "was trusted"));
  nlohmann::json file = json_file("c.json");
  EXPECT_EQ(file["version"], 3);
  EXPECT_EQ(file["design"].erase("trust_model"), 1);
  folder.write("c.json", file.dump());
  EXPECT_THAT(complaint(3, "dualis export c.json -o other"), mentions("nothing is exported", "--lags auto"));
  EXPECT_FALSE(std::filesystem::exists(folder / "other"));
}

TEST_F(Field, RealRigsGiveAController) {
  DUALIS_NEEDS_SHARED();
  output("dualis fit $R/../data/logs/buck.csv --time sampling_time --states y --inputs input --lags auto -o m.json");
  EXPECT_LE(json("dualis design m.json --q 1 --r 10 --risk 0.01 -o c.json")["risk"], 0.01);
  output(
      "dualis fit $R/../data/logs/tclab.csv --time 'Time (sec)' --states 'Temperature 1 (degC),Temperature 2 (degC)' "
      "--inputs 'Heater 1 (%),Heater 2 (%)' --lags auto -o m.json");
  EXPECT_LE(json("dualis design m.json --weights $R/weights/tclab.json --risk 0.01 -o c.json")["risk"], 0.01);
}

TEST_F(Field, AControllerFromHalfOfARealPendulumsLogHoldsTheOtherHalf) {
  DUALIS_NEEDS_SHARED();
  const std::string fit =
      "dualis fit $R/../data/logs/qube.csv --time t --states theta,alpha --inputs plant_input --lags auto";
  for (const char* part : {"", " --to 10"}) {
    EXPECT_EQ(json(fit + " -o m.json" + part)["unstable_poles"].size(), 1);
    const auto summary = json("dualis design m.json --q 10,100 --r 0.1 --risk 0.01 -o c.json");
    EXPECT_LE(summary["risk"], 0.01);
    EXPECT_EQ(summary["guaranteed_cost"].is_null(), summary["gain"] >= 1);
    EXPECT_EQ(json("dualis check m.json c.json")["risk"], summary["risk"]);
  }
  output(fit + " --from 10 -o second.json");
  EXPECT_TRUE(holds("second.json"));
}

}  // namespace
}  // namespace dualis::test
