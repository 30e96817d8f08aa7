#include "dualis/sim/run.hpp"
#include "sim/episode/gather.hpp"
#include "tests/offline/fit/simulated.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/scenarios.hpp"

namespace dualis::test {
namespace {

TEST(Noise, IsStandardNormalAndIndependentAcrossEveryPartOfItsKey) {
  constexpr Index count = 40'000;
  Matrix draws(7, count);
  for (Index t = 0; t < count; ++t) {
    const std::span column(draws.col(t).data(), 7);
    sim::Noise{1, 1}.normal(sim::Purpose::disturbance, 2 * t, column.first(3));
    sim::Noise{2, 1}.normal(sim::Purpose::disturbance, 2 * t, column.subspan(3, 1));
    sim::Noise{1, 2}.normal(sim::Purpose::disturbance, 2 * t, column.subspan(4, 1));
    sim::Noise{1, 1}.normal(sim::Purpose::strategy, 2 * t, column.subspan(5, 1));
    sim::Noise{1, 1}.normal(sim::Purpose::disturbance, 2 * t + 1, column.subspan(6, 1));
  }
  EXPECT_LT(mismatch(draws.lazyProduct(draws.transpose()) / count, Matrix::Identity(7, 7)), 0.025);
  EXPECT_NEAR(draws.array().pow(4).mean(), 3, 0.08);
}

TEST(LinearPlant, FittingItsDataRecoversItsLagsOffsetAndNoise) {
  Model truth = exact_model(Matrix::Zero(2, 2), Matrix{{1}, {0.5}});
  truth.lags = 2;
  truth.A = Matrix{{0.5, 0.2, -0.3, 0, 0.7}, {0, 0.4, 0.1, 0.2, -1}};
  truth.offset = Vector{{3, -1}};
  truth.noise_covariance = Matrix{{1, 0.6}, {0.6, 0.5}};
  const sim::Scenario scenario{.machine = sim::linear_machine(truth),
                               .data = {.runs = 2, .steps = 100'000, .input_std = {1}},
                               .fit = {.offset = true, .lags = 2}};
  const Model model = sim::gather(scenario, {}).model();
  EXPECT_EQ(model.region.value().samples, 2 * (100'000 - 1));
  EXPECT_LT(mismatch(theta(model), theta(truth)), 0.015);
  EXPECT_LT(mismatch(model.offset, truth.offset), 0.015);
  EXPECT_LT(mismatch(model.noise_covariance, truth.noise_covariance), 0.015);
}

class Mujoco : public testing::Test {
 protected:
  void SetUp() override {
    if (sim::has_mujoco()) return;
    EXPECT_THAT(refusal([] { example("mujoco/arm"); }), mentions("without MuJoCo"));
    GTEST_SKIP() << "built without MuJoCo";
  }

  // A ball of 2 kg on one joint, with a motor.
  std::filesystem::path ball(const std::string& joint, const std::string& gear = "1") {
    return folder.write(
        "m.xml", R"(<mujoco><option timestep="0.001"/><worldbody><body pos="0 0 1"><joint name="z" )" + joint +
                     R"(/><geom size="0.1" mass="2"/></body></worldbody><actuator><motor joint="z" gear=")" + gear +
                     R"("/></actuator></mujoco>)");
  }

  Scratch folder;
};

TEST_F(Mujoco, AMassOnARailObeysNewton) {
  const sim::Machine machine = sim::mujoco_machine(ball(R"(type="slide" axis="0 0 1")"), {.dt = 0.01, .position = {3}});
  EXPECT_THAT(machine.states, testing::ElementsAre("z", "z_rate"));
  EXPECT_THAT(machine.rest_state, testing::ElementsAre(3, 0));
  EXPECT_NEAR(machine.rest_input.at(0), 2 * 9.81, 1e-6);
  EXPECT_LT(mismatch(theta(machine.linear.value()), Matrix{{1, 0.01, 0.0000275}, {0, 1, 0.005}}), 1e-8);
}

TEST_F(Mujoco, AFreeBodyIsMeasuredFromItsOperatingPoint) {
  const sim::Machine machine = sim::mujoco_machine(ball(R"(type="free")", "0 0 1 0 0 0"));
  ASSERT_EQ(machine.states.size(), 12);
  const auto plant = machine.make();
  const std::vector<double> state{1, 2, 3, 0.1, -0.2, 0.3, 4, 5, 6, 7, 8, 9};
  std::vector<double> measured(12);
  plant->reset(state);
  plant->measure(measured);
  EXPECT_THAT(measured, testing::Pointwise(testing::DoubleNear(1e-12), state));
}

TEST_F(Mujoco, ADivergenceIsReportedAndLeavesNoLogFile) {
  const sim::Scenario scenario{.machine = sim::mujoco_machine(ball(R"(type="slide")")),
                               .start = {1, 0},
                               .data = {.gain = Matrix{{1e6, 0}}},
                               .strategy = sim::builtin_strategy("rough")};
  const live::RunResult result = sim::run(scenario, {.steps = 10'000, .paced = false});
  EXPECT_TRUE(result.diverged);
  EXPECT_LT(result.statistics.steps, 100);
  EXPECT_TRUE(std::isfinite(result.total_cost));
  EXPECT_FALSE(std::filesystem::exists("MUJOCO_LOG.TXT"));
}

TEST_F(Mujoco, RefusesABadModelPeriodOrOperatingPoint) {
  EXPECT_THAT(refusal([&] { sim::mujoco_machine(ball(R"(type="screw")")); }), mentions("m.xml", "screw"));
  EXPECT_THAT(refusal([&] { sim::mujoco_machine(ball(""), {.dt = 0.0015}); }), mentions("0.0015", "0.001"));
  EXPECT_THAT(refusal([&] { sim::mujoco_machine(ball(""), {.position = {1, 2}}); }), mentions("position"));
}

TEST_F(Mujoco, TheCartPoleLearnsToBalanceMoreCheaplyThanItsRoughController) {
  sim::Scenario scenario = example("mujoco/cartpole");
  scenario.schedule.supervise = false;
  const live::RunResult learnt = sim::run(scenario, {.paced = false});
  scenario.strategy = sim::builtin_strategy("rough");
  const live::RunResult rough = sim::run(scenario, {.paced = false});
  EXPECT_EQ(learnt.statistics.steps, 6000);
  EXPECT_EQ(learnt.statistics.swaps, 5);
  EXPECT_EQ(learnt.uncertified, 0);
  EXPECT_FALSE(rough.diverged);
  EXPECT_LT(learnt.cost(), 0.5 * rough.cost());
}

TEST_F(Mujoco, TheArmsIntegratorsRemoveALoadAtItsNewSetpoint) {
  sim::Scenario scenario = example("mujoco/arm");
  const auto last_error = [&] {
    const live::Trace trace = sim::run(scenario, {.paced = false, .trace = true}).trace;
    return Vector((trace.low + trace.high).topRightCorner(2, 300).rowwise().mean() / 2 - Vector{{2.4, 0.3}})
        .cwiseAbs()
        .maxCoeff();
  };
  EXPECT_LT(last_error(), 5e-4);
  scenario.design.integral.clear();
  EXPECT_GT(last_error(), 5e-3);
}

TEST_F(Mujoco, TheArmIsHeldFromItsAnglesAloneWithLags) {
  sim::Scenario scenario = example("mujoco/arm");
  scenario.machine = sim::measuring(
      sim::mujoco_machine(source_path("examples/mujoco/arm.xml"), {.dt = 0.02, .force_std = {0.2, 0.05}}),
      {"shoulder", "elbow"});
  scenario = {.machine = scenario.machine,
              .weights = diagonal_weights({200, 200}, {0.05, 0.2}),
              .data = {.steps = 4000, .input_std = {1, 0.3}},
              .fit = {.lags = 3},
              .schedule = {.horizon = 3000}};
  const live::RunResult learnt = sim::run(scenario, {.paced = false});
  scenario.strategy = sim::builtin_strategy("rough");
  EXPECT_FALSE(learnt.undesigned);
  EXPECT_LT(learnt.cost(), 0.5 * sim::run(scenario, {.paced = false}).cost());
}

}  // namespace
}  // namespace dualis::test
