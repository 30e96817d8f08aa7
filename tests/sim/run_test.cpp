#include "dualis/sim/run.hpp"

#include "dualis/offline/model_file.hpp"
#include "sim/episode/gather.hpp"
#include "sim/scenario/course.hpp"
#include "sim/strategy/greedy.hpp"
#include "tests/offline/fit/simulated.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/scenarios.hpp"

namespace dualis::test {
namespace {

std::vector<std::int64_t> first_steps(const live::RunResult& result) {
  std::vector<std::int64_t> steps;
  steps.reserve(result.tenures.size());
  for (const live::Tenure& tenure : result.tenures) steps.push_back(tenure.first_step);
  return steps;
}

ControllerFile file_for(const Model& model, const Weights& weights, const DesignOptions& options = {}) {
  const Design made = design(model, weights, options);
  return {made.controller, model, weights, made.integral_weights, made.plan, options};
}

TEST(Run, InLockStepItSwapsOnScheduleAndFollowsItsSeed) {
  const sim::Scenario scenario = example("studies/replan");
  const live::RunResult result = sim::run(scenario, {.seed = 3, .paced = false});
  EXPECT_THAT(first_steps(result), testing::ElementsAre(0, 10, 20, 30, 40, 50, 60, 70, 80, 90));
  EXPECT_EQ(result.statistics.swaps, 9);
  EXPECT_EQ(result.uncertified, 0);
  EXPECT_EQ(sim::run(scenario, {.seed = 3, .paced = false}).total_cost, result.total_cost);
  EXPECT_NE(sim::run(scenario, {.seed = 4, .paced = false}).total_cost, result.total_cost);
}

TEST(Run, WhenPacedALearnerThreadSwapsInABetterController) {
  const live::RunResult result = sim::run(example("studies/paper"), {.steps = 1000});
  ASSERT_EQ(result.tenures.size(), 2);
  EXPECT_GE(result.tenures[1].first_step, 20);
  EXPECT_LT(result.tenures[1].true_cost, result.tenures[0].true_cost);
  EXPECT_EQ(result.statistics.act.count, 1000);
}

TEST(Run, ALongRunsMeanCostIsTheDesigns) {
  sim::Scenario scenario = example("studies/paper");
  const Model model = sim::gather(scenario, {}).model();
  scenario.machine = sim::linear_machine(model);
  for (const DesignOptions& options :
       {DesignOptions{.tail = TailMode::none}, DesignOptions{.setpoint = {{"x1", 5}, {"x2", -2}}}}) {
    const ControllerFile file = file_for(model, scenario.weights.value(), options);
    const live::RunResult result = sim::run(scenario, {.steps = 500'000, .paced = false, .controller = file});
    EXPECT_NEAR(result.cost() / file.controller.cost, 1, 0.015);
    EXPECT_EQ(result.statistics.swaps, 0);
  }
}

TEST(Run, ItsLogGivesThePlantBack) {
  const Scratch folder;
  sim::Scenario ideal = example("motor/scenario");
  ideal.machine = sim::linear_machine(read_model(source_path("examples/motor/plant.json")));
  sim::run(ideal, {.steps = 50'000, .paced = false, .dither = {.std_dev = {20}}, .record = folder / "log.csv"});
  const Model model = fit(
      read_log(folder / "log.csv", {.states = {"angle", "speed"}, .inputs = {"volts"}, .time = "time", .run = "run"}),
      {.lags = 1});
  EXPECT_EQ(model.region.value().samples, 49'999);
  EXPECT_EQ(model.dt, 0.001);
  // The dither reaches past the limits, so this holds only if the log has the input that was applied.
  EXPECT_LT(mismatch(theta(model), Matrix{{1, 0.000995, 0.00025}, {0, 0.99, 0.5}}), 1e-3);
}

TEST(Run, WithTooLittleDataItGathersMoreUntilADesignSucceeds) {
  sim::Scenario scenario = example("studies/replan");
  scenario.data.runs = 1;
  const live::RunResult result = sim::run(scenario, {.paced = false});
  EXPECT_GT(result.infeasible, 0);
  EXPECT_FALSE(result.undesigned);
  EXPECT_FALSE(result.tenures.front().certificate.has_value());
  EXPECT_TRUE(result.tenures.back().certificate.value().certified());
  EXPECT_TRUE(sim::run(scenario, {.steps = 5, .paced = false}).undesigned);
}

TEST(Run, TheRoughControllerThatStandsInHoldsItsExcitationAsTheDataDid) {
  sim::Scenario scenario = example("studies/paper");
  scenario.data = {.input_std = {1, 1}, .hold = 5};
  const Matrix inputs = sim::run(scenario, {.steps = 6, .paced = false, .trace = true}).trace.low.middleRows(2, 2);
  EXPECT_EQ(inputs.col(4), inputs.col(0));
  EXPECT_NE(inputs.col(5), inputs.col(0));
}

TEST(Run, WithAnOffsetTheOrderOfTheStatesDoesNotMatter) {
  for (const Index angle : {0, 1}) {
    const std::vector<Index> order{angle, 1 - angle};
    Model motor =
        exact_model(Matrix{{1, 0.001}, {0, 0.99}}(order, order), Matrix{{0}, {0.5}}(order, Eigen::indexing::all));
    motor.offset = -motor.B;
    const sim::Scenario scenario{.machine = sim::linear_machine(motor),
                                 .weights = diagonal_weights({1, 1}, {1}),
                                 .data = {.steps = 20'000, .input_std = {10}},
                                 .fit = {.offset = true},
                                 .schedule = {.horizon = 10}};
    const DesignOptions options = sim::design_options(scenario);
    ASSERT_EQ(options.setpoint.size(), 1);
    EXPECT_EQ(options.setpoint[0].state, motor.states[static_cast<std::size_t>(angle)]);
  }
}

TEST(Run, AnEventsOtherStatesFollowItsSetpoint) {
  sim::Scenario scenario{.machine = sim::linear_machine(exact_model(paper_plant().A, Matrix{{0}, {1}})),
                         .events = {{.step = 1, .setpoint = {{"x2", 5}}, .load = {0.25}}}};
  const sim::Target target = sim::legs_of(scenario, sim::target_of(scenario)).back().target;
  EXPECT_LT(mismatch(target.state, Vector{{11, 5}}), 1e-12);
  EXPECT_NEAR(target.input[0], 0.75, 1e-12);
}

TEST(Run, AGivenControllerKeepsToItsPlanAndIsWarnedOfWhereItDeparts) {
  sim::Scenario scenario = example("studies/paper");
  const ControllerFile file =
      file_for(sim::gather(scenario, {}).model(), scenario.weights.value(), {.horizon = 100, .epochs = 5, .grid = 1});
  scenario.schedule = {.supervise = false};
  scenario.design = {.setpoint = {{"x2", 1}}, .input_max = {9, INFINITY}};
  const live::RunResult result = sim::run(scenario, {.steps = 100, .paced = false, .controller = file, .learn = true});
  EXPECT_THAT(first_steps(result), testing::ElementsAre(0, 20, 40, 60, 80));
  EXPECT_THAT(result.warnings, testing::ElementsAre(mentions("\"u1\"", "-inf to 9"), mentions("\"x2\"")));
}

TEST(Run, AnEnvelopeEndsIt) {
  sim::Scenario scenario = example("studies/paper");
  scenario.envelope = {{-1e3, -1e3}, {1e3, 1e3}};
  scenario.events = {{.step = 50, .load = {1e4, 0}}};
  const live::RunResult result = sim::run(scenario, {.paced = false});
  EXPECT_TRUE(result.diverged);
  EXPECT_EQ(result.statistics.steps, 52);
}

TEST(Run, ItsTraceKeepsEverySpikeInBoundedMemory) {
  sim::Scenario scenario = example("studies/paper");
  scenario.events = {{.step = 33'333, .load = {1e4, 0}}, {.step = 33'334, .load = {0, 0}}};
  const live::Trace trace = sim::run(scenario, {.steps = 50'000, .paced = false, .trace = true}).trace;
  Index where = 0;
  EXPECT_LE(trace.high.cols(), 2048);
  EXPECT_NEAR(trace.high.row(0).maxCoeff(&where), 1e4, 50);
  EXPECT_EQ(where, 33'334 / trace.stride);
}

TEST(Run, RefusesAControllerThatIsTamperedWithOrForAnotherPlant) {
  const sim::Scenario scenario = example("studies/paper");
  ControllerFile file = file_for(sim::gather(scenario, {}).model(), scenario.weights.value());
  EXPECT_THAT(refusal([&] { sim::run(example("motor/scenario"), {.steps = 1, .controller = file}); }),
              mentions("inputs"));
  file.controller.phi_u[0] += 0.5;
  EXPECT_THAT(refusal([&] { sim::run(scenario, {.controller = file}); }), mentions("not certified"));
}

TEST(Greedy, ItsEpochCostIsThatOfAScalarLoop) {
  const Model plant = exact_model(Matrix{{0.9}}, Matrix{{2}});
  const Weights weights = diagonal_weights({1}, {3});
  rt::ControlLaw law = lqr_controller(plant, weights).value();
  law.phi_u = {-0.2};
  // The pole is 0.5, and a step costs 1.12 x². The variances from the noise are 0, 1 and 1.25.
  const sim::EpochCost cost = sim::epoch_cost(plant, weights, law, 3);
  EXPECT_NEAR(cost.from_noise, 1.12 * 2.25, 1e-12);
  EXPECT_NEAR(cost.from_dither, 4 * 1.12 * 2.25 + 3 * 3, 1e-12);
}

}  // namespace
}  // namespace dualis::test
