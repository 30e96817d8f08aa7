#include "dualis/sim/run.hpp"
#include "tests/offline/fit/simulated.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/scenarios.hpp"

namespace dualis::test {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;

class Imperfect : public testing::Test {
 protected:
  // The examples' motor, with further lines in and after [plant].
  sim::Scenario motor(const std::string& lines) {
    return sim::read_scenario(folder.write(
        "s.toml", "[plant]\nmodel = '" + source_path("examples/motor/plant.json").string() + "'\n" + lines));
  }

  // The measurement after so many steps of one input, with no noise.
  static std::vector<double> after(sim::Plant& plant, const sim::Machine& machine, double input, int steps) {
    for (; steps > 0; --steps) plant.advance(std::vector{input}, std::vector<double>(machine.disturbances));
    std::vector<double> y(machine.states.size());
    plant.measure(y);
    return y;
  }
  static std::vector<double> after(const sim::Machine& machine, double input, int steps) {
    const auto plant = machine.make();
    plant->reset(machine.rest_state);
    return after(*plant, machine, input, steps);
  }

  Scratch folder;
};

TEST_F(Imperfect, ADelayAndADeadBandActBeforeTheMachineAndALoadPastThem) {
  const sim::Machine ideal = motor("").machine;
  const sim::Machine late = motor("delay = 3\ndead_band = 0.5\nsensor_std = 0").machine;
  EXPECT_EQ(after(late, -2, 10), after(ideal, -1.5, 7));
  EXPECT_THAT(after(late, 0.4, 10), ElementsAre(0, 0));
  EXPECT_EQ(after(sim::linear_machine(late.linear.value()), 1, 10), after(ideal, 1, 7));

  const auto plant = late.make();
  plant->reset(late.rest_state);
  ASSERT_TRUE(plant->take_load(std::vector{0.2}));
  EXPECT_EQ(after(*plant, late, 0, 10), after(ideal, 0.2, 10));
}

TEST_F(Imperfect, FrictionSticksOpposesTheMotionAndStopsIt) {
  // The same motor by its speed and angle, by its angle with the speed hidden, and by its speed alone.
  Model angle = exact_model(Matrix{{1.99, -0.99, 0}}, Matrix{{0.0005}});
  angle.lags = 2;
  for (const sim::Machine& machine :
       {motor("friction = 0.6").machine, sim::with_actuators(sim::linear_machine(angle), {.friction = {0.6}}),
        sim::with_actuators(sim::linear_machine(exact_model(Matrix{{0.99}}, Matrix{{-0.5}})), {.friction = {0.6}})}) {
    const bool by_angle = machine.linear->lags == 2;
    const auto plant = machine.make();
    plant->reset(machine.rest_state);
    const auto speed_under = [&](double input) {
      const double before = after(*plant, machine, input, 3000).back();
      const double now = after(*plant, machine, input, 1).back();
      return (by_angle ? 1000 * (now - before) : now) * std::copysign(1.0, machine.linear->B.sum());
    };
    EXPECT_NEAR(speed_under(0.5), 0, 1e-9);
    EXPECT_NEAR(speed_under(2), 50 * 1.4, 1e-6);
    EXPECT_NEAR(speed_under(-2), -50 * 1.4, 1e-6);
    EXPECT_NEAR(speed_under(0.3), 0, 1e-9);
  }
}

TEST_F(Imperfect, SensorsAddTheirNoiseAndThenRound) {
  const sim::Machine machine = motor("sensor_std = [0.3, 2]\nsensor_step = [0.25, 0]").machine;
  const auto plant = machine.make();
  plant->reset(machine.rest_state);
  plant->advance(std::vector{0.0}, std::vector{0.0, 0.0, 1.0, -1.0, 0.0, 0.0});
  EXPECT_THAT(after(*plant, machine, 0, 0), ElementsAre(0.25, -2));
  EXPECT_THAT(machine.sensor_variance, ElementsAre(DoubleNear(0.09 + 0.0625 / 12, 1e-15), 4));
}

TEST_F(Imperfect, MujocoPlantsTakeTheSameKeys) {
  if (!sim::has_mujoco()) GTEST_SKIP() << "built without MuJoCo";
  const sim::Machine ideal = sim::mujoco_machine(source_path("examples/mujoco/cartpole.xml"), {.dt = 0.01});
  const sim::Machine rubbing = sim::with_actuators(ideal, {.delay = {2}, .friction = {1}});
  EXPECT_THAT(after(rubbing, 0.9, 20)[0], DoubleNear(0, 1e-6));
  EXPECT_THAT(after(rubbing, 3, 12), testing::Pointwise(DoubleNear(1e-9), after(ideal, 2, 10)));
}

TEST_F(Imperfect, BadValuesAreRefusedWithTheirLine) {
  for (const char* line : {"sensor_std = -1", "sensor_step = [1, 2, 3]", "delay = 1.5", "delay = 1000000",
                           "delay = [1, 2]", "friction = nan", "dead_band = -0.1", "friction_state = 'rpm'"}) {
    EXPECT_THAT(refusal([&] { motor(line); }), mentions("line 3")) << line;
  }
  EXPECT_THAT(refusal([&] { motor("[fit]\nlags = 'many'"); }), mentions("line 4", "auto"));
}

const std::string study =
    "sensor_std = [0.002, 1]\ndelay = 2\n[cost]\nq = [1e4, 0.1]\nr = 0.01\n[schedule]\nhorizon = 40000\n"
    "[data]\nsteps = 12000\ninput_std = 2\nhold = 3\ngain = [[-2, -0.05]]\n";

TEST_F(Imperfect, AScenarioRefusesAShortModelAndHoldsTheMachineWithAutoLags) {
  const live::RunResult refused = sim::run(motor(study), {.steps = 10, .paced = false});
  EXPECT_TRUE(refused.undesigned);
  EXPECT_FALSE(sim::run(motor(study + "[design]\ntrust_model = true"), {.steps = 10, .paced = false}).undesigned);

  const live::Tenure held =
      sim::run(motor(study + "[fit]\nlags = 'auto'\n[design]\nrisk = 0.01"), {.paced = false}).tenures.at(0);
  EXPECT_LE(held.certificate->risk.value(), 0.01);
  EXPECT_NEAR(held.total_cost / 40000 / held.true_cost.value(), 1, 0.05);
  EXPECT_NEAR(held.certificate->cost / held.true_cost.value(), 1, 0.1);
}

TEST_F(Imperfect, ADecimatedControllerHoldsEachCommandAndLearnsAtItsOwnRate) {
  sim::Scenario scenario = motor(study + "[fit]\nlags = 'auto'\ndecimate = 3\n[design]\nrisk = 0.01");
  scenario.schedule.explore = 3000;
  const live::RunResult result = sim::run(scenario, {.paced = false, .record = folder / "log.csv"});
  ASSERT_EQ(result.tenures.size(), 2);
  EXPECT_NEAR(result.tenures[1].samples - result.tenures[0].samples, 1000, 60);
  EXPECT_NEAR(result.tenures[1].total_cost / 37000 / result.tenures[1].true_cost.value(), 1, 0.05);

  LogReader log = read_log(folder / "log.csv", {.states = {"angle"}, .inputs = {"volts"}, .time = "time"});
  double held = 0;
  for (int row = 0; const auto sample = log.next(); ++row) {
    if (row % 3 == 0) held = sample->input[0];
    ASSERT_EQ(sample->input[0], held) << row;
  }
  EXPECT_EQ(log.summary().dt, 0.001);
}

}  // namespace
}  // namespace dualis::test
