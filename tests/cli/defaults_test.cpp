// What a user gets with no flags, and what is refused however it is asked for.
#include <fmt/format.h>

#include "dualis/rt/controller_file.hpp"
#include "tests/support/command.hpp"

namespace dualis::test {
namespace {

// A motor at 1 kHz with a late input and a noisy sensor, its log, and the model of that.
class Defaults : public CommandTest {
 protected:
  Defaults() {
    folder.write("plant.json", R"({"A": [[0.99]], "B": [[0.05]], "noise_covariance": [[1e-4]], "dt": 0.001})");
    folder.write("s.toml", "version = 2\n" + motor);
    output("dualis run s.toml --dither 3 --dither-hold 10 --steps 4000 --no-pace --record log.csv");
    output(fit + " --time time");
  }

  void edit(const char* name, const std::function<void(nlohmann::json&)>& change) {
    nlohmann::json file = json_file(name);
    change(file);
    folder.write(name, file.dump());
  }

  // A model with a region, whose pole is unstable and whose input is two steps late.
  void write_unstable(double pole) {
    folder.write("m.json",
                 fmt::format(R"({{"lags": 3, "A": [[{}, 0, 0, 0, 1]], "B": [[0]], "radius": 1, "gram": {}}})", pole,
                             "[[1e8, 0, 0, 0, 0, 0], [0, 1e8, 0, 0, 0, 0], [0, 0, 1e8, 0, 0, 0], "
                             "[0, 0, 0, 1e8, 0, 0], [0, 0, 0, 0, 1e8, 0], [0, 0, 0, 0, 0, 1e8]]"));
  }

  static double peak(const nlohmann::json& summary) { return summary["margins"][0]["peak_sensitivity"]; }

  const std::string motor = "plant = {model = 'plant.json', delay = 3, sensor_std = 0.003}\n";
  const std::string fit = "dualis fit log.csv --states x1 --inputs u1 -o m.json";
  const std::string design = "dualis design m.json --q 1e4 --r 1e-3 -o c.json";
  const std::string run_it = "dualis run s.toml --controller c.json --no-pace --steps 50";
};

TEST_F(Defaults, AFittedModelGetsItsLagsARiskAndAPeakOfTwo) {
  EXPECT_GE(json_file("m.json")["lags"], 4);
  const std::string bold = design + " --integral x1=1e9";
  EXPECT_THAT(peak(json(bold)), testing::AllOf(testing::Gt(1.9), testing::Le(2)));
  EXPECT_EQ(json_file("c.json")["certificate"]["limit"], 0.01);

  EXPECT_GT(peak(json(bold + " --peak-sensitivity inf")), 2.1);
  EXPECT_FALSE(json_file("c.json")["design"].contains("peak_sensitivity"));
  EXPECT_EQ(json(design + " --small-gain")["certificate"], "small-gain");
}

TEST_F(Defaults, WhereAPeakOfTwoCannotBeMetTheLeastIsTakenUpToFive) {
  const std::string gentle = "dualis design m.json --q 1 --r 1 -o c.json";
  // No controller takes the sensitivity below the pole to the power of the steps that an input takes to show.
  write_unstable(1.5);
  EXPECT_THAT(complaint(0, gentle), mentions("the least that can be met"));
  EXPECT_THAT(json_file("c.json")["design"]["peak_sensitivity"].get<double>(),
              testing::AllOf(testing::Ge(3.375), testing::Le(1.05 * 3.375)));
  output("dualis export c.json -o out");
  EXPECT_THAT(complaint(3, gentle + " --peak-sensitivity 2"), mentions("within a peak sensitivity of 2"));

  write_unstable(1.8);
  EXPECT_THAT(complaint(3, gentle + " --integral x1"),
              testing::AllOf(mentions("within a peak sensitivity of 5"), testing::Not(mentions("chose"))));
  output(gentle + " --peak-ceiling 7");
}

TEST_F(Defaults, AScenarioHasThemOnlyFromVersionTwo) {
  const std::string learning = motor + "cost = {q = 1, r = 1}\ndata = {steps = 3000, input_std = 3}\n";
  const std::string run = "dualis run s.toml --no-pace --steps 1 --state state.json";
  folder.write("s.toml", learning + "fit.lags = 6");
  output(run);
  EXPECT_TRUE(json_file("state.json")["controller"]["design"]["small_gain"]);
  folder.write("s.toml", learning + "design = {risk = 0.05, trust_model = true}\nfit.noise_std = 0.001");
  output("rm state.json; " + run + " || true");
  EXPECT_TRUE(json_file("state.json")["peak_sensitivity"].is_null());
  folder.write("s.toml", "version = 2\n" + learning);
  output("rm state.json; " + run);
  const auto state = json_file("state.json");
  EXPECT_GE(state["controller"]["lags"], 4);
  EXPECT_EQ(state["controller"]["certificate"]["limit"], 0.01);
  EXPECT_EQ(state["peak_sensitivity"], 2);
}

TEST_F(Defaults, AControllerWithNoModelRunsOnlyOnceCheckHasProvedIt) {
  folder.write("c.json", R"({"phi_x": [[[1]]], "phi_u": [[[-1]]], "gain": 0.5, "dt": 0.001})");
  EXPECT_THAT(complaint(2, run_it), mentions("no \"model\"", "dualis check"));
  output("dualis check m.json c.json --risk 0.01 -o c.json");
  output(run_it);

  folder.write("c.json", R"({"phi_x": [[[1]]], "phi_u": [[[-8]]], "dt": 0.001})");
  EXPECT_THAT(complaint(3, "dualis check m.json c.json -o proved.json"), mentions("the limit is 5"));
  EXPECT_FALSE(std::filesystem::exists(folder / "proved.json"));
}

TEST_F(Defaults, AnEditedControllerLoadsOnlyOnceCheckHasSealedIt) {
  output(design);
  const rt::ControlLaw designed = rt::load_controller(folder / "c.json");
  edit("c.json", [](auto& file) { file["input_max"][0] = 7; });
  EXPECT_THAT(refusal([&] { rt::load_controller(folder / "c.json"); }), mentions("c.json", "seal"));
  output("dualis check m.json c.json -o c.json");
  const rt::ControlLaw sealed = rt::load_controller(folder / "c.json");
  EXPECT_EQ(sealed.phi_u, designed.phi_u);
  EXPECT_EQ(sealed.input_max[0], 7);
  EXPECT_EQ(json_file("c.json")["design"]["peak_sensitivity"], 2);
}

TEST_F(Defaults, ALongerPeriodMustBeRecordedOrStated) {
  output(fit + " --dt 1 && " + design);
  folder.write("rig.toml",
               "machine = {command = ['false'], states = ['x1'], inputs = ['u1'], dt = 0.001, input_min = -9, "
               "input_max = 9, safe_input = 0}");
  output("echo 'schedule.horizon = 9' >> s.toml");
  const std::string trials = "dualis trials s.toml --controller c.json --trials 2";
  for (const std::string& command : {run_it, trials, std::string("dualis drive rig.toml --controller c.json")}) {
    EXPECT_THAT(complaint(2, command), mentions("--time-unit", "--decimate 1000"));
    EXPECT_THAT(complaint(2, command + " --decimate 10"), mentions("--decimate 1000"));
  }
  output(run_it + " --decimate 1000 && " + trials + " --decimate 1000");
  output(fit + " --time time --decimate 10 && " + design + " && " + run_it);
}

TEST_F(Defaults, ANamedControllerIsNotReplacedByAnothersState) {
  output("echo 'schedule.replan_every = 500' >> s.toml");
  const std::string learn =
      "dualis run s.toml --controller c.json --state state.json --no-pace --steps 600 --record r.csv";
  const auto held = [&] { return std::stod(output("tail -n1 r.csv | cut -d, -f3")); };
  output(design + " --setpoint 1");
  EXPECT_EQ(complaint(0, learn), "");
  EXPECT_EQ(complaint(0, learn), "");
  EXPECT_NEAR(held(), 1, 0.1);
  output(design + " --setpoint 2");
  EXPECT_THAT(complaint(0, learn), mentions("state.json", "the named one runs"));
  EXPECT_NEAR(held(), 2, 0.1);
  EXPECT_EQ(complaint(0, learn), "");
}

TEST_F(Defaults, EveryFailedRedesignIsToldAndNamesAnInputToExcite) {
  output("printf 'cost = {q = 1, r = 1}\\nschedule.replan_every = 100\\ndesign.gain_limit = 0.001' >> s.toml");
  const std::string said = complaint(3, "dualis run s.toml --no-pace --steps 750 --dither 3");
  EXPECT_THAT(said, mentions("at step 100", "at step 700", "Stronger excitation of \"u1\" helps"));
}

TEST_F(Defaults, FrictionIsFoundInAPipeAndOnlyADesignWithNoIntegralIsAdvised) {
  output("sed -i 's/delay = 3/friction = 1/' s.toml");
  output("dualis run s.toml --dither 3 --dither-hold 10 --steps 4000 --no-pace --record log.csv");
  const std::string piped = "cat log.csv | dualis fit - --time time --states x1 --inputs u1 -o m.json";
  output(piped + " --no-friction");
  EXPECT_FALSE(json_file("m.json").contains("frictionless"));
  output(piped);
  EXPECT_TRUE(json_file("m.json").contains("frictionless"));
  EXPECT_THAT(complaint(0, design), mentions("--integral"));
  EXPECT_THAT(complaint(0, design + " --integral x1=1"), testing::Not(mentions("--integral")));
}

TEST_F(Defaults, ExportedCodeDoesNotCompileUnderFlagsThatWouldBreakIt) {
  output(design + " && dualis export c.json -o .");
  EXPECT_THAT(complaint(1, "cc -c controller.c -ffinite-math-only"), mentions("-ffp-mode=full"));
  EXPECT_THAT(complaint(1, "gcc -c controller.c -fsingle-precision-constant"), mentions("single_precision_constant"));
  output("dualis export c.json --precision float -o . && gcc -c controller.c -fsingle-precision-constant");
}

}  // namespace
}  // namespace dualis::test
