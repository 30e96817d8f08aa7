#include "dualis/sim/trials.hpp"

#include "dualis/sim/run.hpp"
#include "sim/plant/true_loop.hpp"
#include "sim/trials/tally.hpp"
#include "tests/offline/fit/simulated.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/scenarios.hpp"

namespace dualis::test {
namespace {

sim::Strategy fixed_gain(std::string name, double gain) {
  return {std::move(name), [gain](const sim::Scenario&, const sim::Noise&) {
            return sim::Player{[gain](const Situation& now) {
              rt::ControlLaw law = lqr_controller(now.model, now.weights).value();
              law.phi_u = {gain, 0, 0, gain};
              return Decision{law};
            }};
          }};
}

TEST(Tally, MatchesFiguresWorkedByHand) {
  const sim::CostSummary summary = sim::summarise(std::array{2.0, 4.0, 6.0, 12.0}, std::array{1.0, 2.0, 4.0, 5.0});
  EXPECT_EQ(summary.mean, 6);
  EXPECT_EQ(summary.median, 5);
  EXPECT_DOUBLE_EQ(summary.p90, 10.2);
  EXPECT_EQ(summary.max, 12);
  EXPECT_DOUBLE_EQ(summary.mean_stderr, std::sqrt(56.0 / 12));
  EXPECT_EQ(summary.ratio, 2);
  EXPECT_DOUBLE_EQ(summary.ratio_stderr, std::sqrt(8.0 / 12) / 3);
}

TEST(Trials, ThePapersOrderHoldsAndReplanningHalvesItsCost) {
  const sim::Study paper = sim::run_trials(example("studies/paper"), {.trials = 2000});
  const sim::CostSummary& nominal = paper.strategies.at(0).total;
  EXPECT_NEAR(nominal.mean, 5640, 400);
  EXPECT_NEAR(paper.strategies.at(1).total.ratio, 0.9935, 0.003);
  EXPECT_NEAR(paper.strategies.at(2).total.ratio, 1.003, 0.003);

  sim::Scenario scenario = example("studies/replan");
  scenario.strategies.resize(2);
  for (const sim::StrategyResult& strategy : sim::run_trials(scenario, {.trials = 500}).strategies) {
    EXPECT_LT(strategy.total.mean, 0.55 * nominal.mean);
    EXPECT_EQ(strategy.mishaps.uncertified, 0);
    EXPECT_EQ(strategy.mishaps.failed, 0);
  }
}

TEST(Trials, OnScarceDataOnlyTheBaselinesDeployUnstableControllers) {
  const sim::Study study = sim::run_trials(example("studies/laplacian"), {.trials = 30});
  for (const sim::StrategyResult& strategy : study.strategies) {
    const bool baseline = strategy.name == "certainty" || strategy.name == "thompson";
    EXPECT_TRUE(baseline ? strategy.mishaps.unstable > 15 : strategy.mishaps.unstable == 0) << strategy.name;
  }
  EXPECT_THAT(study.strategies.back().regret, testing::Each(0));
  EXPECT_NEAR(study.strategies[0].regret.back(), study.strategies[0].total.mean - study.strategies.back().total.mean,
              1e-9);
}

TEST(Trials, ARunRepeatsAnyOfThem) {
  const sim::Scenario scenario = example("studies/replan");
  EXPECT_NEAR(sim::run_trials(scenario, {.trials = 3, .seed = 5}).strategies.at(1).totals.at(2),
              sim::run(scenario, {.seed = 5, .trial = 2, .paced = false}).total_cost, 1e-8);
}

TEST(Trials, WhatAStrategyGetsDoesNotDependOnTheOthers) {
  for (const char* name : {"studies/paper", "studies/replan"}) {
    sim::Scenario scenario = example(name);
    scenario.strategies = {sim::builtin_strategy("greedy"), sim::builtin_strategy("dual"),
                           sim::builtin_strategy("nominal")};
    const sim::Study together = sim::run_trials(scenario, {.trials = 12});
    for (const sim::StrategyResult& result : together.strategies) {
      scenario.strategies = {sim::builtin_strategy(result.name)};
      const sim::StrategyResult alone = sim::run_trials(scenario, {.trials = 12}).strategies.at(0);
      EXPECT_EQ(alone.totals, result.totals) << name << ' ' << result.name;
      EXPECT_EQ(alone.designs, result.designs);
    }
  }
}

// A run's learner goes on to the end, where a trial's stops after its last redesign.
TEST(Trials, ARunRepeatsOneWithASingleRedesignToo) {
  sim::Scenario scenario = example("studies/paper");
  const sim::Study study = sim::run_trials(scenario, {.trials = 6});
  for (std::size_t i = 0; i < scenario.strategies.size(); ++i) {
    scenario.strategy = scenario.strategies[i];
    for (std::uint64_t trial = 0; trial < 6; ++trial) {
      const double cost = sim::run(scenario, {.trial = trial, .paced = false}).total_cost;
      EXPECT_NEAR(study.strategies[i].totals.at(trial) / cost, 1, 1e-12) << i << ' ' << trial;
    }
  }
}

TEST(Trials, GreedyPlansOnTheMachineThatWasDrawn) {
  sim::Scenario scenario = example("studies/paper");
  scenario.strategies = {sim::builtin_strategy("greedy")};
  Model other = scenario.machine.linear.value();
  other.B *= 1.5;
  sim::Machine machine = sim::linear_machine(other);
  scenario.draw = [&](const sim::Noise&, std::span<const double>) { return machine; };
  const sim::Study drawn = sim::run_trials(scenario, {.trials = 12});
  scenario.machine = machine;
  EXPECT_EQ(sim::run_trials(scenario, {.trials = 12}).strategies.at(0).totals, drawn.strategies.at(0).totals);
}

TEST(Trials, TheQuickTestOfStabilityAgreesWithTheCertificate) {
  const sim::Scenario scenario = example("studies/paper");
  const Model& model = scenario.machine.linear.value();
  const Weights& weights = scenario.weights.value();
  const rt::ControlLaw law = design(model, weights, {.taps = 5, .tail = TailMode::none}).controller;
  Normal normal(1);
  int stable = 0;
  for (int i = 0; i < 300; ++i) {
    Model plant = model;
    plant.A += 0.002 * i * normal.matrix(2, 2);
    plant.B += 0.002 * i * normal.matrix(2, 2);
    const bool expected = check(plant, weights, law).stable;
    EXPECT_EQ(sim::stabilises(law, sim::linear_machine(plant), weights), expected) << i;
    stable += expected ? 1 : 0;
  }
  EXPECT_THAT(stable, testing::AllOf(testing::Gt(50), testing::Lt(250)));
}

TEST(Trials, ADivergingOrFailingStrategyIsCountedAndStaysFinite) {
  sim::Scenario scenario = example("studies/paper");
  const sim::Strategy broken{
      "broken", [](const sim::Scenario&, const sim::Noise&) {
        return sim::Player{[](const Situation&) -> Decision { throw std::runtime_error("a bug"); }};
      }};
  scenario.strategies = {fixed_gain("idle", 0), fixed_gain("wild", 1e6), broken};
  const sim::Study study = sim::run_trials(scenario, {.trials = 10});
  EXPECT_EQ(study.strategies[0].mishaps.unstable, 0);
  const sim::StrategyResult& wild = study.strategies[1];
  EXPECT_EQ(std::tuple(wild.mishaps.unstable, wild.mishaps.diverged, wild.mishaps.uncertified, wild.totals.size()),
            std::tuple(10, 10, 10, 10));
  EXPECT_GT(wild.total.ratio, 1e20);
  EXPECT_TRUE(std::isfinite(wild.total.ratio_stderr + wild.total.mean_stderr + wild.regret_stderr.back()));
  EXPECT_EQ(study.strategies[2].mishaps.failed, 10);
}

TEST(Trials, AStudyResumesFromAFileThatWasCutAnywhere) {
  const Scratch folder;
  sim::Scenario scenario = example("studies/paper");
  scenario.strategies.back().name = "=a \"b\", c";
  const sim::Study whole = sim::run_trials(scenario, {.trials = 12, .csv = folder / "whole.csv"});
  const std::string text = contents(folder / "whole.csv");
  EXPECT_THAT(text, mentions(R"("'=a ""b"", c")"));
  for (std::size_t length = 0; length < text.size(); length += length < 2000 ? 61 : 1499) {
    const sim::Study resumed = sim::run_trials(
        scenario, {.trials = 12, .csv = folder.write("cut.csv", text.substr(0, length)), .resume = true});
    ASSERT_EQ(contents(folder / "cut.csv"), text) << length;
    EXPECT_EQ(sim::trials_report(resumed), sim::trials_report(whole));
  }
  EXPECT_EQ(sim::run_trials(scenario, {.trials = 5, .csv = folder / "whole.csv", .resume = true}).resumed, 5);
  EXPECT_EQ(contents(folder / "whole.csv"), text);
}

TEST(Trials, NeverMixesOrOverwritesResults) {
  const Scratch folder;
  const sim::Scenario scenario = example("studies/paper");
  const auto csv = folder / "r.csv";
  sim::run_trials(scenario, {.trials = 2, .csv = csv});
  const std::string before = contents(csv);
  EXPECT_THAT(refusal([&] { sim::run_trials(scenario, {.csv = csv}); }), mentions("--resume"));
  EXPECT_THAT(refusal([&] { sim::run_trials(scenario, {.seed = 1, .csv = csv, .resume = true}); }),
              mentions("line 2", "another"));
  EXPECT_THAT(refusal([&] { sim::run_trials(example("studies/replan"), {.csv = csv, .resume = true}); }),
              mentions("another"));
  EXPECT_THAT(refusal([&] { sim::run_trials(scenario, {.csv = folder.write("log.csv", "t,x\n"), .resume = true}); }),
              mentions("header"));
  EXPECT_EQ(contents(csv), before);
}

TEST(Trials, ACancelledStudyKeepsOnlyWholeTrials) {
  const sim::Scenario scenario = example("studies/paper");
  std::atomic<bool> cancel{false};
  const sim::Study study = sim::run_trials(
      scenario, {.trials = 100'000, .cancel = &cancel, .progress = [&](std::int64_t) { cancel = true; }});
  ASSERT_LT(study.trials, 100'000);
  EXPECT_EQ(study.strategies[1].totals, sim::run_trials(scenario, {.trials = study.trials}).strategies[1].totals);
}

}  // namespace
}  // namespace dualis::test
