#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <nlohmann/json.hpp>
#include <numbers>
#include <random>

#include "dualis/offline/controller_file.hpp"
#include "dualis/offline/guide.hpp"
#include "dualis/rt/controller_file.hpp"
#include "files/matrix_json.hpp"
#include "tests/offline/guided.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/process.hpp"

namespace dualis::test {
namespace {

Guided machine_named(const std::string& name) {
  const std::vector<Guided> machines = guided_machines();
  return *std::ranges::find(machines, name, &Guided::name);
}

// A controller on its own model, which fails the test if it breaks a limit.
class GovernedLoop {
 public:
  GovernedLoop(const Guided& machine, const rt::ControlLaw& law)
      : controller(law), plant(machine.model), u(Vector::Zero(machine.model.B.cols())), load(u), span(machine.span) {}
  explicit GovernedLoop(const Guided& machine) : GovernedLoop(machine, machine.law()) {}

  void step() {
    const Vector before = u;
    strayed = std::max(strayed, (plant.y - as_vector(controller.reference())).lpNorm<Eigen::Infinity>());
    controller.act(as_span(plant.y), as_span(u));
    controller.prepare();
    plant.apply(u + load);
    const rt::Guide& guide = controller.law().guide.value();
    const bool within =
        (plant.y.array() >= as_vector(guide.state_min).array()).all() &&
        (plant.y.array() <= as_vector(guide.state_max).array()).all() &&
        ((u - before).array().abs() <= *controller.law().dt * as_vector(guide.input_rate).array()).all();
    broken += within ? 0 : 1;
  }
  void run(int steps) {
    for (int t = 0; t < steps; ++t) step();
  }
  void aim(double target) { ASSERT_TRUE(controller.set_target({&target, 1})); }
  // Steps until the first state stays within 1% of the target.
  int move_to(double target) {
    aim(target);
    int arrival = 0;
    for (int t = 1; controller.course() != rt::Course::arrived && t < 20'000; ++t) {
      step();
      if (std::abs(plant.y[0] - target) > 0.01 * std::abs(target)) arrival = t + 1;
    }
    return arrival;
  }
  // A stable machine may ride its input's limit, where the clamp trims a command now and then.
  void expect_within_limits() const {
    EXPECT_EQ(broken, 0);
    EXPECT_TRUE(controller.saturated_steps() == 0 || (!controller.law().guide->keeps_reserve && strayed < 1e-3 * span))
        << controller.saturated_steps() << " saturated steps, and it strayed by " << strayed;
  }

  rt::Controller controller;
  ModelPlant plant;
  Vector u, load;
  double span, strayed = 0;
  int broken = 0;
};

TEST(Governor, RandomTargetsNeverBreakALimitOnTheModel) {
  std::mt19937_64 random(1);
  std::uniform_real_distribution<double> uniform(-1, 1);
  for (const Guided& machine : guided_machines()) {
    SCOPED_TRACE(machine.name);
    GovernedLoop loop(machine);
    const std::vector<std::size_t> states = loop.controller.law().guide->states;
    std::vector<double> target(states.size());
    for (int change = 0; change < 40; ++change) {
      for (double& value : target) value = machine.span * uniform(random) * (change % 10 == 5 ? 1e6 : 1);
      ASSERT_TRUE(loop.controller.set_target(target));
      loop.run(static_cast<int>(random() % (change % 2 == 0 ? 20 : 400)));
    }
    std::ranges::fill(target, 0.1 * machine.span);
    ASSERT_TRUE(loop.controller.set_target(target));
    for (int t = 0; t < 100'000 && loop.controller.course() != rt::Course::arrived; ++t) loop.step();
    loop.expect_within_limits();
    for (const std::size_t i : states) EXPECT_NEAR(loop.plant.y[static_cast<Index>(i)], target[0], 1e-4 * machine.span);
  }
}

// The same model with its whole state as the measurement.
int least_steps(const Guided& machine, const rt::ControlLaw& law, double target, int enough) {
  const rt::Guide& guide = law.guide.value();
  const Layout layout = machine.model.layout();
  Matrix dynamics = Matrix::Zero(layout.states(), layout.size());
  dynamics.topRows(layout.ny) = coefficients(machine.model);
  constexpr double open = 1e6;
  nlohmann::ordered_json problem{{"enough", enough}, {"change", {std::min(guide.input_rate[0] * *law.dt, open)}}};
  for (Index i = -1; i < layout.states(); ++i) {
    const auto [signal, lag] = layout.entry(i < 0 ? layout.input(0) : i);
    const auto s = static_cast<std::size_t>(signal);
    if (lag > 0) dynamics(i, layout.index({signal, lag - 1})) = 1;
    problem["min"].push_back(std::max(signal < layout.ny ? guide.state_min[s] : law.input_min[0], -open));
    problem["max"].push_back(std::min(signal < layout.ny ? guide.state_max[s] : law.input_max[0], open));
    problem["rest"].push_back(target * guide.steady[s]);
  }
  problem["A"] = file::matrix_to_json(dynamics.leftCols(layout.states()));
  problem["B"] = file::matrix_to_json(dynamics.rightCols(1));
  const Scratch folder;
  folder.write("move.json", problem.dump());
  const Outcome outcome = shell(folder, quoted(source_path("tests/offline/design/least_time.py")) + " <move.json");
  EXPECT_EQ(outcome.status, 0) << outcome.err;
  return std::stoi(outcome.out);
}

TEST(Governor, ALongMoveTakesLittleMoreThanTheLeastTimeOfALinearProgram) {
  for (const auto& [name, target] : {std::pair{"mass", 10.0},
                                     {"mass with a top speed", 6},
                                     {"servo", 6.28},
                                     {"oven", 98},
                                     {"oven with taps", 98},
                                     {"cart-pole", 5}}) {
    const Guided machine = machine_named(name);
    GovernedLoop loop(machine);
    const int steps = loop.move_to(target);
    const int least = least_steps(machine, loop.controller.law(), target, 3 * steps / 2);
    RecordProperty(name, std::to_string(1.0 * steps / least));
    EXPECT_LE(steps, 1.5 * least) << name;
    loop.expect_within_limits();
  }
}

TEST(Governor, ATargetThatCannotBeHeldEndsAtTheNearestThatCan) {
  GovernedLoop oven(machine_named("oven"));
  oven.aim(500);
  EXPECT_EQ(oven.controller.course(), rt::Course::limited);
  oven.run(2000);
  EXPECT_NEAR(oven.plant.y[0], 99.7, 0.2);
  oven.aim(-500);  // The input's limit of -10 holds -15.
  oven.run(5000);
  EXPECT_NEAR(oven.plant.y[0], -15, 0.01);
  EXPECT_EQ(oven.controller.course(), rt::Course::limited);
  oven.expect_within_limits();
}

TEST(Governor, ASteadyLoadCountsAgainstTheRoom) {
  Guided servo = machine_named("servo");
  servo.options.input_rate = {infinity};
  GovernedLoop loop(servo);
  const int unloaded = loop.move_to(6);
  loop.load[0] = -6;
  loop.run(5000);
  loop.strayed = 0;
  EXPECT_GT(loop.move_to(12), 1.5 * unloaded);
  loop.expect_within_limits();
}

TEST(Governor, ItStartsFromWhereTheMachineIs) {
  Guided oven = machine_named("oven");
  oven.options.setpoint = {{"x1", 99}};
  oven.options.input_min = {0};
  GovernedLoop loop(oven);
  loop.run(1000);
  EXPECT_NEAR(loop.plant.y[0], 99, 1e-3);
  EXPECT_EQ(loop.broken, 0);
}

// A move in mid-course, a push, and the same push on a loop that stands still: the three add up.
TEST(Governor, TheFeedbackOnADeviationIsTheCertifiedOne) {
  for (const Guided& machine : guided_machines()) {
    const rt::ControlLaw law = machine.law();
    rt::ControlLaw plain_law = law;
    plain_law.guide.reset();
    rt::Controller plain(plain_law);
    ModelPlant still(machine.model);
    GovernedLoop calm(machine, law), pushed(machine, law);
    const std::vector<double> target(law.guide->states.size(), 1e-4 * machine.span);
    ASSERT_TRUE(calm.controller.set_target(target) && pushed.controller.set_target(target));
    Vector u = calm.u;
    for (int t = 0; t < 300; ++t) {
      pushed.load.setConstant(t > 5 ? 1e-3 : 0);
      calm.step();
      pushed.step();
      plain.act(as_span(still.y), as_span(u));
      still.apply(u + pushed.load);
      ASSERT_LT((pushed.u - calm.u - u).norm(), 1e-9) << machine.name << " at step " << t;
    }
  }
}

double sine_error(GovernedLoop& loop, std::size_t known, const std::function<void(int)>& meddle = {}) {
  const auto sine = [](std::size_t t) { return std::sin(2 * std::numbers::pi * static_cast<double>(t) / 1000); };
  double worst = 0;
  for (std::size_t t = 0; t < 2000; ++t) {
    std::vector<double> samples(known);
    for (std::size_t k = 0; k < known; ++k) samples[k] = sine(t + k);
    EXPECT_TRUE(loop.controller.set_target(samples));
    if (t > 500) worst = std::max(worst, std::abs(loop.plant.y[0] - sine(t)));
    loop.step();
    if (meddle) meddle(static_cast<int>(t));
  }
  return worst;
}

TEST(Governor, WithTheNextSamplesASineIsFollowedWithNoLag) {
  GovernedLoop ahead(machine_named("servo")), blind(machine_named("servo"));
  EXPECT_LT(sine_error(ahead, 200), 0.004);
  EXPECT_GT(sine_error(blind, 1), 0.05);
  ahead.expect_within_limits();
}

TEST(Governor, NeitherASwapNorAShortGapMakesAJump) {
  for (const bool integrates : {true, false}) {
    Guided servo = machine_named("servo");
    if (!integrates) servo.options.integral.clear();
    const std::vector laws{servo.law(0.01), servo.law(0.001)};
    GovernedLoop loop(servo, laws[0]);
    const auto meddle = [&](int t) {
      if (t % 130 == 0) {
        rt::Controller next(laws[static_cast<std::size_t>(t / 130 % 2)]);
        ASSERT_TRUE(next.take_over(loop.controller));
        swap(next, loop.controller);
      }
    };
    EXPECT_LT(sine_error(loop, 200, meddle), 0.004);
    loop.expect_within_limits();

    const double before = loop.controller.reference()[0];
    loop.controller.skip(3);
    for (int missed = 0; missed < 3; ++missed) loop.plant.apply(loop.u);
    EXPECT_NEAR(loop.controller.reference()[0] - before, 3 * 2e-3 * std::numbers::pi, 1e-3);
    EXPECT_NEAR(loop.controller.reference()[0], loop.plant.y[0], 1e-3);
  }
}

TEST(Governor, AStepThatWasNotAnnouncedChangesTheNextCommand) {
  for (const char* name : {"mass", "servo", "oven"}) {
    GovernedLoop loop(machine_named(name));
    loop.run(10);
    loop.aim(1);
    loop.step();
    EXPECT_GT(loop.u[0], 0.02 * loop.controller.law().input_max[0]) << name;
  }
}

TEST(Governor, WithOnlyTheInputsLimitsItSettlesNoLaterThanThePlainLoop) {
  for (const char* name : {"mass", "servo", "oven"}) {
    Guided machine = machine_named(name);
    machine.options.state_max = {};
    machine.options.input_rate = {};
    machine.options.govern = true;
    for (const double share : {0.001, 0.1, 0.7}) {
      const auto settling = [&, target = share * machine.span](const rt::ControlLaw& law) {
        rt::Controller controller(law);
        ModelPlant plant(machine.model);
        Vector u(1), setpoint = Vector::Zero(plant.y.size());
        setpoint[0] = target;
        EXPECT_TRUE(controller.set_setpoint(as_span(setpoint)));
        int steps = 0;
        for (int t = 0; t < 5000; ++t, plant.apply(u)) {
          controller.act(as_span(plant.y), as_span(u));
          if (std::abs(plant.y[0] - target) > 0.01 * target) steps = t;
        }
        return steps;
      };
      rt::ControlLaw law = machine.law();
      const int governed = settling(law);
      law.guide.reset();
      // Where both stay at a limit, the governor loses its reserve and the lag of a move.
      EXPECT_LE(governed, (share > 0.5 ? 1.05 : 1) * settling(law)) << name << " over " << share;
    }
  }
}

TEST(Governor, AWrongSteadyInputRefusesNoSetpointThatTheMachineCanHold) {
  Guided oven = machine_named("oven");
  oven.options.state_max = {};
  oven.options.govern = true;
  const rt::ControlLaw law = oven.law();
  oven.model.A(0, 0) += 0.0006;  // It holds 140 with 37, where the model needs 93 of its 90.
  GovernedLoop loop(oven, law);
  loop.aim(140);
  for (int t = 0; t < 1500; ++t) {
    loop.step();
    ASSERT_NE(loop.controller.course(), rt::Course::limited) << t;
  }
  EXPECT_NEAR(loop.plant.y[0], 140, 0.1);
}

TEST(Governor, ATargetThatWillOutrunTheMachineIsMetHalfWay) {
  const auto squares = [](std::size_t known) {
    GovernedLoop loop(machine_named("oven"));
    double sum = 0;
    for (std::size_t t = 0; t < 1000; ++t, loop.step()) {
      std::vector<double> samples(known);
      for (std::size_t k = 0; k < known; ++k) samples[k] = t + k < 400 ? 0 : 80;
      EXPECT_TRUE(loop.controller.set_target(samples));
      sum += std::pow(loop.plant.y[0] - samples[0], 2);
    }
    return sum;
  };
  EXPECT_LT(squares(600), squares(1) / 3);
}

TEST(Feedforward, OfTheCallersOwnCancelsALoadAndWindsNothingUp) {
  for (const bool governed : {true, false}) {
    const Guided machine = machine_named("oven");
    rt::ControlLaw law = machine.law();
    if (!governed) law.guide.reset();
    rt::Controller controller(law);
    ModelPlant plant(machine.model);
    Vector u(1);
    const auto run = [&](double added, double load, int steps) {
      double furthest = 0;
      for (int t = 0; t < steps; ++t, plant.apply(u + Vector::Constant(1, load))) {
        EXPECT_EQ(controller.act(as_span(plant.y), as_span(u), {&added, 1}), rt::Step::ok);
        EXPECT_LE(u[0], 90);
        furthest = std::max(furthest, std::abs(plant.y[0]));
      }
      return furthest;
    };
    EXPECT_LT(run(0, 0, 5) + run(30, -30, 200), 1e-9);
    // The clamp cuts 5 of this, and so the machine cools. An integrator that wound up would then overheat it.
    const double fall = run(95, -95, 600);
    run(0, 0, 300);
    EXPECT_LT(run(0, 0, 300), 0.02 * fall);
    const double bad = NAN;
    EXPECT_EQ(controller.act(as_span(plant.y), as_span(u), {&bad, 1}), rt::Step::overflow);
  }
}

TEST(Governor, ABadTargetLeavesTheLastGoodOneInForce) {
  GovernedLoop loop(machine_named("tanks"));
  ASSERT_TRUE(loop.controller.set_setpoint(std::array{0.5, 0.25}));
  for (const std::vector<double>& bad :
       std::vector<std::vector<double>>{{}, {1}, {1, NAN}, {1, 1, infinity, 1}, {1e300, 0}}) {
    EXPECT_FALSE(loop.controller.set_target(bad));
  }
  loop.run(1000);
  EXPECT_LT((loop.plant.y - Vector{{0.5, 0.25}}).norm(), 1e-6);
  EXPECT_EQ(loop.controller.course(), rt::Course::arrived);
}

TEST(Governor, ItsFileReadsBackAndItsSuccessorsKeepItsLimits) {
  const Guided machine = machine_named("mass with a top speed");
  const Weights weights = diagonal_weights({1, 1}, {1});
  const Design made = design(machine.model, weights, machine.options);
  const Scratch folder;
  write_controller(folder / "c.json", machine.model, weights, machine.options, made);
  EXPECT_EQ(rt::load_controller(folder / "c.json").guide, made.controller.guide);
  EXPECT_EQ(design(machine.model, weights, read_controller(folder / "c.json").options).controller, made.controller);
  EXPECT_EQ(nlohmann::json::parse(contents(folder / "c.json"))["version"], 3);
}

TEST(Governor, LimitsThatMakeNoSenseAreRefusedByName) {
  const auto refused = [](const DesignOptions& options) {
    return refusal([&] { design(machine_named("mass").model, diagonal_weights({1, 1}, {1}), options); });
  };
  EXPECT_THAT(refused({.state_max = {{"x9", 1}}}), mentions("state_max", "x9"));
  EXPECT_THAT(refused({.state_min = {{"x1", 2}}, .state_max = {{"x1", 1}}}), mentions("must be below"));
  EXPECT_THAT(refused({.setpoint = {{"x1", 2}}, .state_max = {{"x1", 1}}}), mentions("outside its limits"));
  EXPECT_THAT(refused({.input_rate = {0}}), mentions("must be positive"));
  EXPECT_THAT(refused({.followed = {"x2"}}), mentions("cannot hold \"x2\"", "Give one for \"x1\""));
}

}  // namespace
}  // namespace dualis::test
