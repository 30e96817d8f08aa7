#include "dualis/offline/learner.hpp"

#include <sched.h>

#include <future>

#include "dualis/rt/open_loop.hpp"
#include "dualis/rt/scheduling.hpp"
#include "live/learner/inheritance.hpp"
#include "rt/control/load_gain.hpp"
#include "support/memory.hpp"
#include "tests/offline/design/problems.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/files.hpp"

namespace dualis::test {
namespace {

using Outcome = Replan::Outcome;

// The paper's plant under a certified controller and no supervisor, ticked by hand.
class Learning : public testing::Test {
 protected:
  void start(LearnerOptions options) {
    if (!options.on_replan) options.on_replan = [this](const Replan& replan) { replans.push_back(replan); };
    options.schedule.supervise = false;
    learner.emplace(stepper, Estimator(model), paper_weights(), as_named(), std::move(options));
  }

  rt::Tick tick() {
    return stepper.tick(
        [&](std::span<double> y) { std::ranges::copy(as_span(x), y.begin()); },
        [&](std::span<const double> u) { x = (A.lazyProduct(x) + as_vector(u) + normal.matrix(2, 1)).eval(); });
  }

  std::vector<std::int64_t> swaps_in(int ticks) {
    std::vector<std::int64_t> swaps;
    for (int t = 0; t < ticks; ++t) {
      if (const rt::Tick done = tick(); done.swapped) swaps.push_back(done.index);
      learner.value().update();
    }
    return swaps;
  }

  Matrix A = paper_plant().A;
  Model model = paper_model();
  rt::ControlLaw first =
      design_as_named(model, paper_weights(), {.input_min = {-50, -60}, .safe_input = {1, 2}}).controller;
  rt::Stepper stepper{first};
  Normal normal{7};
  Vector x = Vector::Zero(2);
  std::vector<Replan> replans;
  std::optional<Learner> learner;
};

TEST(Schedule, RedesignsComeAfterTheExplorationAndThenRegularly) {
  EXPECT_EQ(Schedule{.horizon = 100}.next_after(0), std::nullopt);
  const Schedule once{.horizon = 100, .explore = 20};
  EXPECT_EQ(once.next_after(19), 20);
  EXPECT_EQ(once.next_after(20), std::nullopt);
  const Schedule often{.explore = 25, .replan_every = 10};
  EXPECT_EQ(often.next_after(0), 25);
  EXPECT_EQ(often.next_after(25), 35);
  EXPECT_EQ(often.next_after(1004), 1005);
}

TEST(Policy, TheDualOnePlansOverTheEpochsThatRemain) {
  const Model model = paper_model();
  const Schedule schedule{.horizon = 100, .replan_every = 10};
  const auto decided = [&](std::int64_t step) {
    return dual_policy()({model, paper_weights(), as_named(), schedule, step}).controller;
  };
  EXPECT_EQ(decided(60), design_as_named(model, paper_weights(), {.horizon = 40, .epochs = 4, .grid = 1}).controller);
  EXPECT_EQ(decided(90), design_as_named(model, paper_weights()).controller);
  EXPECT_NE(decided(60), decided(90));
}

TEST_F(Learning, SwapsOnScheduleAndKeepsTheLimits) {
  start({.schedule = {.explore = 30, .replan_every = 100}, .background = false});
  EXPECT_THAT(swaps_in(300), testing::ElementsAre(30, 130, 230));
  EXPECT_EQ(replans.at(0).samples, 60 + 29);
  const rt::ControlLaw& law = stepper.controller().law();
  EXPECT_LT(law.cost, 0.5 * first.cost);
  EXPECT_EQ(law.gain, replans.at(2).certificate.gain);
  EXPECT_EQ(law.input_min, first.input_min);
  EXPECT_EQ(law.safe_input, first.safe_input);
}

TEST_F(Learning, NoFailureOfAPolicyReachesTheLoop) {
  start({.schedule = {.replan_every = 5},
         .policy = [](const Situation& now) -> Decision {
           if (now.step == 5) throw std::runtime_error("a bug");
           if (now.step == 10) return {.message = "no idea"};
           rt::ControlLaw law = lqr_controller(now.model, now.weights).value();
           law.gain = 0.5;
           return {law};
         },
         .background = false});
  EXPECT_THAT(swaps_in(16), testing::IsEmpty());
  EXPECT_EQ(stepper.controller().law(), first);
  ASSERT_EQ(replans.size(), 3);
  EXPECT_EQ(replans[0].outcome, Outcome::failed);
  EXPECT_EQ(replans[0].message, "a bug");
  EXPECT_EQ(replans[1].outcome, Outcome::infeasible);
  EXPECT_THAT(replans[2].message, mentions("not certified"));
}

TEST_F(Learning, AMistakeOrALackOfMemoryIsAFailureAndASetpointOutOfReachIsNot) {
  start({.schedule = {.replan_every = 5},
         .policy = [](const Situation& now) -> Decision {
           DesignOptions options = now.options;
           if (now.step == 5) options.setpoint = {{"no such state", 1}};
           if (now.step == 10) require_memory(1e18, "this design", "use fewer taps");
           if (now.step == 25) options.setpoint = {{"x1", 1e4}, {"x2", 1e4}};
           Decision decision{design_as_named(now.model, now.weights, options).controller};
           if (now.step == 15) decision.dither = {1, 2, 3};
           if (now.step == 20) decision.controller->inputs[0] = "another";
           return decision;
         },
         .background = false});
  EXPECT_THAT(swaps_in(26), testing::IsEmpty());
  ASSERT_EQ(replans.size(), 5);
  for (std::size_t i = 0; i < 4; ++i) EXPECT_EQ(replans[i].outcome, Outcome::failed) << replans[i].message;
  EXPECT_EQ(replans[4].outcome, Outcome::infeasible);
}

TEST_F(Learning, ItKeepsTheRunningSetpointAndIntegrators) {
  model = fitted(paper_plant(), 100, 1);
  const Design running = design_as_named(model, paper_weights(), {.setpoint = {{"x2", 3}}, .integral = {{"x2", 5}}});
  stepper.mailbox().publish(running.controller);
  tick();
  start({.schedule = {.replan_every = 50}, .background = false});
  EXPECT_THAT(swaps_in(51), testing::ElementsAre(51));
  const rt::ControlLaw& law = stepper.controller().law();
  EXPECT_EQ(law.setpoint, running.controller.setpoint);
  EXPECT_EQ(law.integrators, running.controller.integrators);
  const double ratio = as_vector(rt::load_gain(law)).norm() / as_vector(rt::load_gain(running.controller)).norm();
  EXPECT_THAT(ratio, testing::AllOf(testing::Gt(0.5), testing::Lt(1.1)));
}

// The second state is nearly an integrator, so naming only the first would leave it anywhere.
TEST(InheritedSetpoint, GivesWayOnlyWhereABetterModelRulesItOut) {
  Model servo = paper_plant();
  servo.A << 0.5, 0, 0.1, 0.999;
  servo.B = Matrix::Identity(2, 1);
  servo.inputs = {"u"};
  const DesignOptions limits{.input_min = {-9}, .input_max = {9}};
  EXPECT_EQ(states_to_hold({0.03, 3}, servo, limits).size(), 2);
  const std::vector<StateValue> held = states_to_hold({0.02, 3}, servo, limits);
  ASSERT_EQ(held.size(), 1);
  EXPECT_EQ(held[0].state, "x2");
  EXPECT_EQ(held[0].value, 3);
}

TEST_F(Learning, AFileWhoseTapsWereChangedIsRefused) {
  const Scratch folder;
  write_controller(folder / "c.json", model, paper_weights(), as_named(), design_as_named(model, paper_weights()));
  ControllerFile file = read_controller(folder / "c.json");
  const auto learn = [&] { Learner(stepper, file, {.background = false}).stop(); };
  EXPECT_NO_THROW(learn());
  for (double& tap : file.controller.phi_u) tap *= -20;
  EXPECT_THAT(refusal(learn), mentions("not certified"));
}

TEST_F(Learning, SamplesFromAChangedPlantAreLeftOut) {
  start({.schedule = {.replan_every = 50}, .background = false});
  EXPECT_THAT(swaps_in(50), testing::IsEmpty());
  for (int t = 0; t < 50; ++t) {
    x[1] += t < 40 ? 20 : 0;
    swaps_in(1);
  }
  EXPECT_THAT(swaps_in(51), testing::ElementsAre(150));
  EXPECT_EQ(replans.at(1).outcome, Outcome::contradicted);
  EXPECT_THAT(replans.at(1).message, mentions("last 50 samples", "--offset"));
  EXPECT_EQ(replans.at(2).samples, 60 + 49 + 49);
}

TEST_F(Learning, NoPairSpansAnOverflowOrAStall) {
  start({.schedule = {.replan_every = 60}, .background = false, .queue_capacity = 16});
  for (int t = 0; t < 40; ++t) tick();
  learner.value().update();
  swaps_in(10);
  stepper.skip(3);
  swaps_in(10);
  EXPECT_EQ(replans.at(0).lost, 24);
  EXPECT_EQ(replans.at(0).samples, 60 + 15 + 9 + 9);
}

TEST_F(Learning, TheLoopRunsOnWhileASlowLearnerIsOffItsCoreAndPriority) {
  cpu_set_t before;
  sched_getaffinity(0, sizeof before, &before);
  const rt::RealTimeScope scope({.priority = 10, .core = sched_getcpu()});
  std::promise<std::pair<int, int>> entered;
  std::promise<void> release;
  std::promise<void> published;
  start({.schedule = {.horizon = 100, .explore = 10},
         .policy =
             [&](const Situation& now) {
               cpu_set_t cores;
               sched_getaffinity(0, sizeof cores, &cores);
               entered.set_value({sched_getscheduler(0) & ~SCHED_RESET_ON_FORK, CPU_COUNT(&cores)});
               release.get_future().wait();
               return nominal_policy()(now);
             },
         .on_replan = [&](const Replan&) { published.set_value(); }});
  for (int t = 0; t < 10; ++t) tick();
  EXPECT_EQ(entered.get_future().get(), std::pair(SCHED_OTHER, CPU_COUNT(&before)));
  for (int t = 0; t < 1000; ++t) EXPECT_FALSE(tick().swapped);
  release.set_value();
  published.get_future().wait();
  EXPECT_TRUE(tick().swapped);
  learner.reset();
}

TEST_F(Learning, ItCanStartFromNoDataAndChangeTheDither) {
  rt::Stepper exploring(rt::open_loop_law({.states = model.states, .inputs = model.inputs, .dt = model.dt}),
                        {.std_dev = {1, 1}});
  const Policy calming = [](const Situation& now) {
    Decision decision = nominal_policy()(now);
    decision.dither = {0, 0};
    return decision;
  };
  Learner fresh(exploring, Estimator(model.states, model.inputs, model.dt), paper_weights(), {},
                {.schedule = {.replan_every = 4},
                 .policy = calming,
                 .on_replan = [&](const Replan& r) { replans.push_back(r); },
                 .background = false});
  const auto read = [&](std::span<double> y) { std::ranges::copy(as_span(x), y.begin()); };
  for (int t = 0; t < 200 && (replans.empty() || !replans.back().controller); ++t) {
    exploring.tick(
        read, [&](std::span<const double> u) { x = (A.lazyProduct(x) + as_vector(u) + normal.matrix(2, 1)).eval(); });
    fresh.update();
  }
  EXPECT_EQ(replans.at(0).outcome, Outcome::infeasible);
  x.setZero();
  EXPECT_TRUE(exploring.tick(read, [](std::span<const double> u) { EXPECT_TRUE(as_vector(u).isZero(0)); }).swapped);
}

TEST_F(Learning, AFileSaysHowItsSuccessorsAreDesigned) {
  const Scratch folder;
  model = fitted(paper_plant(), 100, 1);
  const DesignOptions options{
      .taps = 7, .gain_limit = 0.6, .setpoint = {{"x2", 3}}, .integral = {{"x2", 5}}, .input_max = {9, 9}};
  write_controller(folder / "c.json", model, paper_weights(), as_named(options),
                   design_as_named(model, paper_weights(), options));
  const ControllerFile file = read_controller(folder / "c.json");
  EXPECT_EQ(design_as_named(file.model.value(), file.weights.value(), file.options).controller,
            design_as_named(model, paper_weights(), options).controller);
}

TEST_F(Learning, AModelOfAnotherMachineIsRefusedAtSetUp) {
  model.dt = 0.5;
  EXPECT_THAT(refusal([&] { start({}); }), mentions("period", "0.5"));
}

}  // namespace
}  // namespace dualis::test
