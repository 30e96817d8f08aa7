#include "tests/support/encodings.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/scenarios.hpp"

namespace dualis::test {
namespace {

const std::string plant = "[plant]\nmodel = \"plant.json\"\n";

class ScenarioFile : public testing::Test {
 protected:
  ScenarioFile() { folder.write("plant.json", R"({"A": [[0.5, 1], [0, 0.8]], "B": [[0], [1]], "dt": 0.01})"); }

  sim::Scenario read(const std::string& text) { return sim::read_scenario(folder.write("s.toml", text)); }
  std::string refused(const std::string& text) {
    return refusal([&] { read(text); });
  }

  Scratch folder;
};

TEST_F(ScenarioFile, EveryKeyArrives) {
  const sim::Scenario scenario = read(plant + R"(start = [1, 2]
envelope_max = [9, inf]
[cost]
q = [3, 4]
r = 5
[data]
runs = 2
steps = 1e2
input_std = 0.5
hold = 3
gain = [[0, -0.1]]
[fit]
offset = true
noise_std = 2
delta = 0.05
region = "chi2"
lags = 2
[design]
taps = 7
tail = "none"
gain_limit = 0.9
objective = "guaranteed"
grid = 5
solver = "csdp"
setpoint = {x2 = 5}
integral = {x1 = 6}
input_min = -7
input_max = [8]
safe_input = 1
[schedule]
horizon = 50
explore = 5
replan_every = 9
epochs = 3
[[events]]
step = 4
setpoint = [2, 1]
load = 0.25
[loop]
rate_hz = 250
strategy = "thompson"
priority = 11
core = 1
lock_memory = true
[trials]
strategies = ["oracle", "greedy"]
)");
  using std::tuple;
  using Numbers = std::vector<double>;
  EXPECT_EQ(tuple(scenario.start, scenario.envelope.value().max), tuple(Numbers{1, 2}, Numbers{9, INFINITY}));
  EXPECT_EQ(tuple(scenario.weights.value().Q(1, 1), scenario.weights.value().R(0, 0)), tuple(4, 5));
  const sim::Gathering& data = scenario.data;
  EXPECT_EQ(tuple(data.runs, data.steps, data.input_std, data.hold, data.gain.value()(0, 1)),
            tuple(2, 100, Numbers{0.5}, 3, -0.1));
  const FitOptions& fit = scenario.fit;
  EXPECT_EQ(tuple(fit.offset, fit.noise_std, fit.delta, fit.region, fit.lags),
            tuple(true, 2, 0.05, RegionKind::chi2, 2));
  const DesignOptions& design = scenario.design;
  EXPECT_EQ(tuple(design.taps, design.tail, design.gain_limit, design.objective, design.grid, design.solver),
            tuple(7, TailMode::none, 0.9, Objective::guaranteed, 5, Solver::csdp));
  EXPECT_EQ(tuple(design.setpoint.at(0).state, design.integral.at(0).value, design.input_min, design.input_max,
                  design.safe_input),
            tuple("x2", 6, Numbers{-7}, Numbers{8}, Numbers{1}));
  const Schedule& schedule = scenario.schedule;
  EXPECT_EQ(tuple(schedule.horizon, schedule.explore, schedule.replan_every, schedule.epochs), tuple(50, 5, 9, 3));
  const sim::Event& event = scenario.events.at(0);
  EXPECT_EQ(tuple(event.step, event.setpoint.at(1).value, event.load), tuple(4, 1, Numbers{0.25}));
  EXPECT_EQ(tuple(scenario.rate_hz, scenario.strategy.name, scenario.strategies.at(1).name),
            tuple(250, "thompson", "greedy"));
  EXPECT_EQ(tuple(scenario.scheduling.priority, scenario.scheduling.core, scenario.scheduling.lock_memory),
            tuple(11, 1, true));
}

TEST_F(ScenarioFile, WhatIsWrongIsRefusedWithItsLine) {
  const std::pair<const char*, const char*> cases[] = {
      {"[data]\nrnus = 3", R"("rnus" is unknown. [data] may hold runs)"},
      {"\n[dat]", R"("dat" is unknown)"},
      {"[loop]\nstrategy = \"duel\"", R"(no strategy "duel". Choose from dual)"},
      {"[trials]\nstrategies = [\"dual\", \"dual\"]", "twice"},
      {"[trials]\nstrategies = []", "at least one"},
      {"[schedule]\nexplore = 200\nhorizon = 100", "less than the horizon of 100"},
      {"[cost]\nweights = \"absent.json\"", "absent.json"},
      {"[cost]\nq = [1, 2, 3]\nr = 1", "has 3 numbers, but needs 2"},
      {"[cost]\nr = -1\nq = 1", "semidefinite"},
      {"[data]\nsteps = 2.5", "whole number"},
      {"[data]\nsteps = 5", "input_std"},
      {"[fit]\ndelta = nan", "finite"},
      {"[fit]\ndelta = 2", "delta"},
      {"[fit]\nregion = \"chi\"", R"("spectral" or "chi2")"},
      {"[design]\nsetpoint = [1, 1]", "no equilibrium"},
      {"[[events]]\nsetpoint = [1, 1]\nstep = 1", "no equilibrium"},
      {"[design]\nsetpoint = {x2 = 50}\ninput_max = 1", "outside the input limits"},
      {"[design]\nintegral = {y = 1}", "\"y\""},
      {"[loop]\nrate_hz = 0", "rate"},
      {"[loop]\nrate_hz = 1,5", "not TOML"},
      {"\nmeasure = [\"x3\"]", "\"x3\""},
  };
  for (const auto& [text, words] : cases) EXPECT_THAT(refused(plant + text), mentions("s.toml, line 4: ", words));
  EXPECT_THAT(refused("version = 3\n" + plant), mentions("line 1", "no version after 2"));
  EXPECT_THAT(refused(""), mentions("needs \"plant\""));
  EXPECT_THAT(refused(plant + "measure = [\"x1\"]\n[cost]\nq = 1\nr = 1\n[loop]\nstrategy = \"oracle\""),
              mentions("line 8", "linear model"));
}

TEST_F(ScenarioFile, OneFromWindowsReadsTheSame) {
  std::filesystem::create_directory(folder / "models");
  std::filesystem::copy(folder / "plant.json", folder / "models/table.json");
  const std::uint64_t clean = read("[plant]\nmodel = \"models/table.json\"\n").fingerprint;
  EXPECT_EQ(read("\xEF\xBB\xBF[plant] # typed\r\nmodel = \"models\\table.json\"\r\n").fingerprint, clean);
  EXPECT_EQ(read(utf16(u"\uFEFF[plant]\r\nmodel='models\\table.json'", false)).fingerprint, clean);
  folder.write("models/table.json", R"({"A": [[0.6, 1], [0, 0.8]], "B": [[0], [1]]})");
  EXPECT_NE(read("[plant]\nmodel = \"models/table.json\"\n").fingerprint, clean);
}

TEST_F(ScenarioFile, StatesItsLimits) {
  std::string dotted;
  for (int i = 0; i < 100'000; ++i) dotted += "a.";
  for (const std::string& deep : {dotted + "a = 1", "[" + dotted + "a]", "a = " + std::string(200'000, '[')}) {
    EXPECT_THAT(refused(plant + deep), mentions("line 3", "more than 16 deep"));
  }
  EXPECT_THAT(refused(plant + std::string(1 << 20, '#')), mentions("s.toml", "262144"));
  EXPECT_EQ(read(plant + "# " + dotted + "[[[[").machine.states.size(), 2);
}

TEST_F(ScenarioFile, MayNameAUsersStrategy) {
  const sim::Strategy own{"mine", sim::builtin_strategy("nominal").start};
  EXPECT_EQ(sim::read_scenario(folder.write("s.toml", plant + "[loop]\nstrategy = \"mine\""), {own}).strategy.name,
            "mine");
}

}  // namespace
}  // namespace dualis::test
