#include <fmt/format.h>

#include <cmath>

#include "dualis/sim/trials.hpp"
#include "tests/support/command.hpp"

namespace dualis::test {
namespace {

// y⁺ = 0.9 y + 0.5 u under u = -2 y. With an input gain g its pole is 0.9 - g.
class Tolerances : public CommandTest {
 protected:
  Tolerances() {
    write_plant("plant.json", 0.5);
    folder.write("p.json", R"({"pid": {"kp": 2}})");
  }
  void write_plant(const char* name, double b, double offset = 0) {
    folder.write(name, fmt::format(R"({{"states": ["y"], "inputs": ["u"], "dt": 0.1, "A": [[0.9]], "B": [[{}]],
      "offset": [{}], "noise_covariance": [[1e-16]]}})",
                                   b, offset));
  }
  void scenario(const std::string& rest) { folder.write("s.toml", "[plant]\nmodel = \"plant.json\"\n" + rest); }

  // A column of a CSV file with no quotes.
  std::vector<double> column(const char* file, const char* name) {
    std::istringstream text(output(fmt::format(
        "awk -F, 'NR == 1 {{for (i = 1; i <= NF; ++i) if ($i == \"{}\") c = i; next}} {{print $c}}' {}", name, file)));
    return {std::istream_iterator<double>(text), {}};
  }

  const std::string trials = "dualis trials s.toml --controller p.json ";
  const std::string motors = "dualis trials $E/motor/tolerance.toml --controller $E/motor/pid.json --trials 60 ";
};

TEST_F(Tolerances, TheUnstablePlantsAreThoseOfTheClosedForm) {
  scenario(R"([tolerance]
    input_gain = [0.5, 2.5]
    sensor_std = [0, 0.1]
    [design]
    input_min = -1
    input_max = 1
    [schedule]
    horizon = 20)");
  const auto found = json(trials + "--trials 500 --csv t.csv")["strategies"]["p"];
  const std::vector<double> gains = column("t.csv", "input_gain");
  const std::vector<double> unstable = column("t.csv", "unstable");
  ASSERT_EQ(gains.size(), 500U);
  for (std::size_t i = 0; i < gains.size(); ++i) EXPECT_EQ(unstable[i], gains[i] > 1.9 ? 1 : 0) << gains[i];
  EXPECT_NEAR(found["pass_share"].get<double>(), 0.7, 0.06);
  EXPECT_NEAR(found["pass_interval"][1].get<double>() - found["pass_interval"][0].get<double>(), 0.08, 0.004);
  EXPECT_EQ(found["causes"][0]["tolerance"], "input_gain");
  EXPECT_GT(found["causes"][0]["explained"], 0.7);
  EXPECT_LT(found["causes"][1]["explained"], 0.05);
}

TEST_F(Tolerances, StabilityIsJudgedOnTheStatesThatAreNotMeasuredToo) {
  // An integrator behind a step of delay is stable under kp below 1.
  folder.write("plant.json",
               R"({"states": ["waiting", "y"], "inputs": ["u"], "dt": 1, "A": [[0, 0], [1, 1]], "B": [[1], [0]]})");
  scenario("measure = [\"y\"]\n[tolerance]\ninput_gain = [0.1, 1]\n[schedule]\nhorizon = 5");
  output(trials + "--trials 100 --csv t.csv");
  const std::vector<double> gains = column("t.csv", "input_gain");
  const std::vector<double> unstable = column("t.csv", "unstable");
  ASSERT_EQ(gains.size(), 100U);
  for (std::size_t i = 0; i < gains.size(); ++i) EXPECT_EQ(unstable[i], gains[i] > 0.5 ? 1 : 0) << gains[i];
}

TEST_F(Tolerances, TheResponsesFiguresAreThoseOfTheClosedForm) {
  // The pole is -0.5, so the error halves and changes its sign on each step.
  scenario(
      "start = 1\n[tolerance]\ninput_gain = [1.4, 1.4]\n[design]\nstate_min = {y = -0.4}\n[schedule]\nhorizon = 30");
  const auto found = json(trials + "--trials 3")["strategies"]["p"];
  EXPECT_NEAR(found["overshoot"]["max"].get<double>(), 0.5, 1e-6);
  EXPECT_NEAR(found["settling_time"]["median"].get<double>(), 0.6, 1e-9);
  EXPECT_NEAR(found["tracking_error"]["p90"].get<double>(), std::sqrt(4.0 / 3 / 30), 1e-6);
  EXPECT_EQ(found["broke_limits"], 3);
  EXPECT_EQ(found["passed"], 0);
}

TEST_F(Tolerances, AControllerIsSetBesideAPidAndItsWorstTrialReplayed) {
  output(R"(dualis run $E/motor/scenario.toml --dither 2 --steps 3000 --no-pace --record log.csv &&
    dualis tune log.csv --time time --states angle,speed --inputs volts --input-min -12 --input-max 12 --effort 0.5 \
      -o ours.json)");
  const auto study = json(motors + "--controller ours.json --seed 4 --csv t.csv --report t.html")["strategies"];
  EXPECT_THAT(contents(folder / "t.html"),
              mentions("95% interval", "ours: the first 60 trials", "explains the failures"));
  for (const auto& [name, file] : {std::pair{"ours", "ours.json"}, {"pid", "$E/motor/pid.json"}}) {
    const int worst = study[name]["worst_trial"];
    const auto replay = json(
        fmt::format("dualis run $E/motor/tolerance.toml --no-pace --seed 4 --trial {} --controller {}", worst, file));
    const std::size_t row = 2 * static_cast<std::size_t>(worst) + (std::string_view(name) == "ours" ? 1 : 0);
    EXPECT_NEAR(replay["tracking"][0]["rms_error"].get<double>(), column("t.csv", "tracking_error").at(row), 1e-12);
  }
  EXPECT_EQ(study["ours"]["uncertified"], 0);
  EXPECT_EQ(study["pid"]["uncertified"], 60);
}

TEST_F(Tolerances, TheOutputIsTheSameOnAnyThreadsAndAfterAResume) {
  const std::string alone = output(motors + "--threads 1 --json --csv one.csv");
  EXPECT_EQ(output(motors + "--threads 3 --json --csv three.csv"), alone);
  EXPECT_EQ(output("head -n 20 one.csv >cut.csv; " + motors + "--json --csv cut.csv --resume"), alone);
  EXPECT_EQ(contents(folder / "three.csv"), contents(folder / "one.csv"));
  EXPECT_EQ(contents(folder / "cut.csv"), contents(folder / "one.csv"));
  output("sed s/150/151/ $E/motor/pid.json >pid.json");
  EXPECT_THAT(complaint(2, "dualis trials $E/motor/tolerance.toml --controller pid.json --csv one.csv --resume"),
              mentions("another"));
}

TEST_F(Tolerances, PlantsFromThePosteriorHaveItsSpread) {
  // B has a deviation of 0.3, and the loop is unstable for B below -0.05 or above 0.95: 3.3% and 6.7%.
  folder.write("plant.json", R"({"A": [[0.9]], "B": [[0.5]], "dt": 1, "gram": [[1e12, 0], [0, 11.111]], "radius": 4})");
  scenario("draw = \"posterior\"\n[schedule]\nhorizon = 2");
  EXPECT_NEAR(json(trials + "--trials 4000")["strategies"]["p"]["unstable"].get<double>() / 4000, 0.100, 0.015);
  write_plant("plant.json", 0.5);
  EXPECT_THAT(complaint(2, trials), mentions("s.toml", "line 3", "exact"));
}

TEST_F(Tolerances, EventsChangeThePlantAtOnceOrAlongARamp) {
  write_plant("weak.json", 0.25, 0.1);
  scenario(R"([design]
    setpoint = {y = 5}
    [[events]]
    step = 10
    input_gain = 2
    load = 1
    ramp = 20
    [[events]]
    step = 20
    model = "weak.json")");
  output("dualis run s.toml --no-pace --steps 40 --record log.csv");
  const std::vector<double> y = column("log.csv", "y");
  for (std::size_t t = 0; t + 1 < y.size(); ++t) {
    const double share = std::clamp((static_cast<double>(t) - 10) / 20, 0.0, 1.0);
    const double push = (1 + share) * (1 + share);
    EXPECT_NEAR(y[t + 1], 0.9 * y[t] + (t < 20 ? 0.5 * push : 0.25 * push + 0.1), 1e-6) << t;
  }
  EXPECT_EQ(y.size(), 40U);
}

TEST_F(Tolerances, MistakesAreRefusedWithTheirLine) {
  for (const auto& [text, cause] : {std::pair{"[tolerance]\ndelay = [0.5, 2]", "whole"},
                                    {"[tolerance]\nfriction = [1, 0]", "[least, most]"},
                                    {"[tolerance]\nfriction = [-1, 0]", "negative"},
                                    {"[tolerance]\nmass.pole = [1, 2]", "input_gain"},
                                    {"[pass]\nstate = \"z\"", "\"z\""},
                                    {"[schedule]\nmemory = \"long\"", "auto"},
                                    {"[schedule]\nfallback = \"pid\"", "rough"},
                                    {"[schedule]\nrelearn_dither = -1", "dither"}}) {
    scenario(text);
    EXPECT_THAT(complaint(2, trials), mentions("line 4", cause));
  }
  scenario("[schedule]\nhorizon = 5");
  folder.write("p.json", R"({"pid": {"kp": 2, "Ti": 1}})");
  EXPECT_THAT(complaint(2, trials), mentions("p.json", "kp, ki, kd"));
}

TEST_F(Tolerances, APidIsCheckedLikeAnyController) {
  EXPECT_NEAR(json("dualis check plant.json p.json")["margins"][0]["gain_high"].get<double>(), 1.9, 1e-3);
  folder.write("p.json", R"({"pid": {"kp": 4}})");
  complaint(3, "dualis check plant.json p.json");
}

TEST_F(Tolerances, AControllerMayStillComeThroughAPipe) {
  EXPECT_EQ(output("cat $F/controller.json | dualis check $F/model.json /dev/stdin --json"),
            output("dualis check $F/model.json $F/controller.json --json"));
}

TEST_F(Tolerances, TasksThatMpiHasNotJoinedAreRefused) {
  scenario("[schedule]\nhorizon = 5");
  EXPECT_THAT(complaint(2, "SLURM_STEP_NUM_TASKS=4 " + trials + "--csv t.csv"), mentions("4 tasks", "mpirun"));
  EXPECT_FALSE(std::filesystem::exists(folder / "t.csv"));
  output("SLURM_STEP_NUM_TASKS=1 " + trials);
}

TEST_F(Tolerances, OnlyTheFirstRankNeedsTheOutputsFolder) {
  if (!sim::has_mpi()) GTEST_SKIP() << "built without MPI";
  const std::string launch =
      "timeout 120 mpirun --allow-run-as-root --oversubscribe --mca btl self,vader --mca oob_tcp_if_include lo ";
  const std::string study = motors + "--json --csv out/t.csv";
  output("mkdir -p first/out second");
  EXPECT_EQ(output(launch + "-n 1 --wdir $PWD/first " + study + " : -n 1 --wdir $PWD/second " + study),
            output(motors + "--json"));
  EXPECT_THAT(complaint(2, launch + "-n 2 " + study), mentions("out/t.csv"));
}

// A block of 0.5 kg on a vertical slide.
class Lifted : public Tolerances {
 protected:
  void SetUp() override {
    if (!sim::has_mujoco()) GTEST_SKIP() << "built without MuJoCo";
  }
  void write_lift(const std::string& actuator, const std::string& rest = "") {
    folder.write("body.xml", R"(<mujocoinclude><body name="block"><joint name="z" type="slide" axis="0 0 1"/>
      <geom size="0.1" mass="0.5"/></body></mujocoinclude>)");
    folder.write("lift.xml", R"(<mujoco><worldbody><include file="body.xml"/></worldbody><actuator>
      <general name="lift" joint="z" )" +
                                 actuator + "/></actuator></mujoco>");
    folder.write("s.toml", "[plant]\nmjcf = \"lift.xml\"\ndt = 0.01\n[schedule]\nhorizon = 50\n" + rest);
    folder.write("p.json", R"({"pid": {"kp": 50, "kd": 5, "state": "z"}})");
  }
  sim::Machine machine() { return sim::read_scenario(folder / "s.toml").machine; }
};

TEST_F(Lifted, AnActuatorWithAStateOfItsOwnHoldsTheLoad) {
  for (const auto& [kind, input] :
       {std::pair{R"(dyntype="filter" dynprm="0.03" gear="-1")", -4.905}, {R"(dyntype="integrator")", 0.0}}) {
    write_lift(kind);
    EXPECT_NEAR(machine().rest_input[0], input, 1e-6);
    output("dualis run s.toml --no-pace --record log.csv");
    EXPECT_NEAR(column("log.csv", "z").back(), 0, 1e-6);
  }
}

TEST_F(Lifted, ALimitOnTheForceIsOneOnTheInput) {
  write_lift(R"(gainprm="2" forcelimited="true" forcerange="-4 8" ctrllimited="true" ctrlrange="-1 10")");
  EXPECT_EQ(machine().input_min[0], -1);
  EXPECT_EQ(machine().input_max[0], 4);
}

TEST_F(Lifted, AMassIsATolerance) {
  write_lift("", "[tolerance]\nmass.block = [0.4, 0.6]");
  const sim::Scenario study = sim::read_scenario(folder / "s.toml");
  const std::vector<double> mass = sim::tolerance_values(study, {1, 2});
  EXPECT_NEAR(study.draw({1, 2}, mass).rest_input[0], 9.81 * mass.at(0), 1e-6);
  EXPECT_EQ(json(trials + "--trials 10")["strategies"]["p"]["passed"], 10);
  write_lift("", "[tolerance]\nmass.brick = [0.4, 0.6]");
  EXPECT_THAT(complaint(2, trials), mentions("line 7", "brick"));
}

TEST_F(Lifted, AChangeToAnIncludedFileIsAnotherStudy) {
  write_lift("");
  output(trials + "--trials 2 --csv t.csv && " + trials +
         "--trials 3 --csv t.csv --resume && sed -i s/0.5/0.6/ body.xml");
  EXPECT_THAT(complaint(2, trials + "--trials 4 --csv t.csv --resume"), mentions("another"));
}

TEST_F(Lifted, AWarningIsToldAndIsNoDivergence) {
  write_lift("");
  // A box that stands on a plane has four contacts.
  folder.write("lift.xml", R"(<mujoco><size nconmax="1"/><worldbody><geom type="plane" size="1 1 1"/>
    <body pos="0 0 0.09"><joint name="z" type="slide" axis="0 0 1"/><geom type="box" size="0.1 0.1 0.1"/></body>
    </worldbody><actuator><motor joint="z"/></actuator></mujoco>)");
  EXPECT_THAT(complaint(0, "dualis run s.toml --no-pace"), mentions("MuJoCo", "contact"));
  EXPECT_THAT(complaint(0, trials + "--trials 2"), mentions("trial 0", "contact"));
}

}  // namespace
}  // namespace dualis::test
