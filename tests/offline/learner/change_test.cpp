#include <cmath>

#include "dualis/offline/learner.hpp"
#include "dualis/rt/open_loop.hpp"
#include "tests/offline/design/problems.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/files.hpp"

namespace dualis::test {
namespace {

using Kind = LearnerEvent::Kind;
using testing::ElementsAre;

// y⁺ = 0.9 y + gain (u + load) + noise, under a controller from a log of 1,000 steps.
class Changing : public testing::Test {
 protected:
  Model first_log() {
    Estimator log({"y"}, {"u"}, 0.01, {.lags = 1});
    for (int t = 0; t <= 1000; ++t) {
      const double u = random();
      log.add(std::array{y}, std::array{u});
      advance(u);
    }
    y = 0;
    return log.model();
  }
  double random() { return normal.matrix(1, 1)(0, 0); }
  void advance(double u) { y = 0.9 * y + gain * (u + load) + noise * random(); }

  void start(const Schedule& schedule, double dither = 0.2, LearnerOptions options = {}) {
    learner.reset();
    stepper.emplace(file.controller, rt::Dither{{dither}, 1});
    options.schedule = schedule;
    options.background = false;
    options.on_replan = [this](const Replan& replan) { replans.push_back(replan); };
    options.on_event = [this](const LearnerEvent& event) { events.push_back(event.kind); };
    learner.emplace(*stepper, file, std::move(options));
  }

  // Returns the mean square of the input.
  double run(int ticks, const std::function<double()>& glitch = {}) {
    double squares = 0;
    for (int t = 0; t < ticks; ++t) {
      const rt::Tick tick = stepper.value().tick([&](std::span<double> read) { read[0] = y + (glitch ? glitch() : 0); },
                                                 [&](std::span<const double> u) { advance(u[0]); });
      if (tick.swapped) swaps.push_back(tick.index);
      squares += std::pow(stepper.value().input()[0], 2);
      furthest = std::max(furthest, std::abs(y));
      learner.value().update();
    }
    return squares / ticks;
  }
  Model learnt() { return learner.value().model(); }
  double feedback() { return stepper.value().controller().law().phi_u.at(0); }

  Normal normal{3};
  double y = 0, gain = 0.5, load = 0, noise = 0.1, furthest = 0;
  Model model = first_log();
  Weights weights = diagonal_weights({1}, {0.3});
  DesignOptions asked{.taps = 1, .input_min = {-20}, .input_max = {20}, .safe_input = {0.25}, .risk = 0.01};
  ControllerFile file{design(model, weights, asked).controller, model, weights, {}, {}, asked};
  std::optional<rt::Stepper> stepper;
  std::vector<Replan> replans;
  std::vector<Kind> events;
  std::vector<std::int64_t> swaps;
  Scratch folder;
  std::optional<Learner> learner;
};

TEST_F(Changing, ARenewedOffsetSharesTheDynamicsAndNotTheLoad) {
  Estimator renewed(model);
  Estimator pooled(model);
  renewed.renew_offset();
  load = 2;
  for (int t = 0; t < 1000; ++t) {
    const double u = random();
    for (Estimator* data : {&renewed, &pooled}) data->add(std::array{y}, std::array{u});
    advance(u);
  }
  EXPECT_NEAR(renewed.model().A(0, 0), 0.9, 0.006);
  EXPECT_NEAR(renewed.model().offset[0], 1, 0.06);
  EXPECT_GT(pooled.unreviewed_model().value().A(0, 0), 0.98);
}

TEST_F(Changing, FadingLeavesTheEstimateAndStopsAtTheFloor) {
  Estimator data(model);
  Model floor = model;
  floor.region.value().gram *= 0.25;
  floor.region.value().samples /= 4;
  for (const double left : {0.5, 0.25, 0.25}) {
    data.fade(0.5, floor);
    const Model faded = data.model();
    EXPECT_TRUE(coefficients(faded).isApprox(coefficients(model), 1e-10));
    EXPECT_TRUE(faded.noise_covariance.isApprox(model.noise_covariance, 1e-10));
    EXPECT_TRUE(faded.region.value().gram.isApprox(left * model.region.value().gram, 1e-10));
  }
}

TEST_F(Changing, ALoadDoesNotMisleadALearnerThatNeverForgets) {
  start({.replan_every = 1000, .supervise = false});
  run(500);
  load = 2;
  run(3501);
  EXPECT_THAT(events, ElementsAre(Kind::load));
  EXPECT_THAT(swaps, ElementsAre(1000, 2000, 3000, 4000));
  EXPECT_NEAR(learnt().A(0, 0), 0.9, 0.01);
  EXPECT_GT(learnt().region.value().samples, 4900);
  EXPECT_NEAR(stepper.value().controller().law().setpoint_input[0], -2, 0.03);
  EXPECT_EQ(stepper.value().controller().setpoint()[0], 0);
}

TEST_F(Changing, ADriftingLoadIsNoSlowPole) {
  start({.replan_every = 500, .auto_memory = true});
  for (int part = 0; part < 400; ++part, load += 0.005) run(10);
  run(1000);
  EXPECT_THAT(events, testing::Each(Kind::load));
  EXPECT_NEAR(learnt().A(0, 0), 0.9, 0.015);
  EXPECT_NEAR(stepper.value().controller().law().setpoint_input[0], -2, 0.1);
}

TEST_F(Changing, ABurstOfBadSamplesIsNoChange) {
  start({.replan_every = 500, .auto_memory = true});
  for (const int length : {1, 5, 80}) {
    run(700);
    run(length, [&] { return 5 * random(); });
    run(700);
    run(length, [] { return 3.0; });
  }
  run(1000);
  EXPECT_THAT(events, testing::Not(testing::Contains(Kind::change)));
  EXPECT_NEAR(learnt().B(0, 0), 0.5, 0.02);
  EXPECT_NEAR(learnt().noise_covariance(0, 0), 0.01, 0.001);
}

TEST_F(Changing, AChangeIsLearntUnderADitherThatThenEnds) {
  start({.auto_memory = true, .fallback = Fallback::keep}, 0, {.relearn_dither = {1}});
  const double first = feedback();
  run(500);
  gain = 2;
  EXPECT_GT(run(600), 0.3);
  run(1400);
  EXPECT_LT(run(500), 0.01);
  EXPECT_EQ(std::ranges::count(events, Kind::change), 1);
  EXPECT_NEAR(learnt().B(0, 0), 2, 0.03);
  // LQR's gains on the two plants, from the scalar Riccati equation.
  EXPECT_NEAR(first, -1.013, 0.02);
  EXPECT_NEAR(feedback(), -0.420, 0.02);
}

TEST_F(Changing, WithNoMemoryAChangeIsToldAndNotLearnt) {
  start({.replan_every = 1000, .supervise = false}, 0.5);
  gain = 0.1;
  run(3001);
  EXPECT_THAT(events, ElementsAre(Kind::change));
  EXPECT_THAT(swaps, testing::IsEmpty());
  EXPECT_THAT(replans.back().message, mentions("memory"));
}

TEST_F(Changing, ASlowDriftIsFollowedByFading) {
  start({.replan_every = 500, .memory = 1000}, 1);
  for (int part = 0; part < 100; ++part, gain += 0.001) run(100);
  run(2000);
  EXPECT_THAT(events, testing::IsEmpty());
  EXPECT_NEAR(learnt().B(0, 0), 0.6, 0.01);
}

TEST_F(Changing, AQuietMachineKeepsItsModelAndItsController) {
  start({.replan_every = 2000, .memory = 1000, .fallback = Fallback::stop}, 0);
  run(20'000);
  noise = 0.001;
  run(20'000);
  noise = 0.1;
  run(5000);
  EXPECT_THAT(events, testing::IsEmpty());
  EXPECT_THAT(swaps, testing::IsEmpty());
  EXPECT_EQ(replans.back().outcome, Replan::Outcome::kept);
  EXPECT_GE(learnt().region.value().gram.determinant(), 0.99 * model.region.value().gram.determinant());
}

TEST_F(Changing, AnUnchangedMachineGivesNoChangeInAMillionSteps) {
  start({.replan_every = 50'000, .auto_memory = true});
  run(1'000'000);
  EXPECT_THAT(events, testing::Each(Kind::load));
  EXPECT_LE(events.size(), 1U);
}

TEST_F(Changing, ABadControllerIsWithdrawnLongBeforeItRunsAway) {
  // Its model has a fifth of the true gain. It is good on that, and the loop's pole is -1.7 on the machine.
  file.model->B /= 5;
  file.weights = diagonal_weights({1}, {0.007});
  file.controller = lqr_controller(model, weights, asked).value();
  stepper.emplace(file.controller);
  const double good = feedback();
  const auto on_event = [&](const LearnerEvent& event) { events.push_back(event.kind); };
  learner.emplace(*stepper, Estimator(*file.model), *file.weights, asked,
                  LearnerOptions{.schedule = {.horizon = 1000, .explore = 2},
                                 .policy = nominal_policy(),
                                 .background = false,
                                 .on_event = on_event});
  run(100);
  ASSERT_EQ(swaps.size(), 2U);
  EXPECT_EQ(events.at(0), Kind::rollback);
  EXPECT_LT(swaps[1] - swaps[0], 10);
  EXPECT_LT(furthest, 3);
  EXPECT_EQ(feedback(), good);
}

TEST_F(Changing, TheFallbackTakesOverFromAControllerWithNoCertificate) {
  const rt::ControlLaw rough = rt::open_loop_law({.states = {"y"}, .inputs = {"u"}, .dt = 0.01, .input = {0.5}});
  for (const auto& [fallback, kind, input] :
       {std::tuple{Fallback::rough, Kind::fallback, 0.5}, {Fallback::stop, Kind::stop, 0.25}}) {
    gain = 0.5;
    y = 0;
    events.clear();
    start({.replan_every = 1000, .fallback = fallback}, 0, {.rough = rough});
    run(200);
    gain = 1.8;
    run(1000);
    EXPECT_THAT(events, testing::IsSupersetOf({Kind::change, kind}));
    EXPECT_EQ(stepper.value().input()[0], input);
  }
  EXPECT_THAT(refusal([&] { start({.fallback = Fallback::rough}); }), mentions("rough"));
  EXPECT_THAT(refusal([&] { start({.supervise = false, .fallback = Fallback::stop}); }), mentions("supervise"));
}

TEST_F(Changing, SupervisedSwapsWaitForTheLoopToSettle) {
  // Each design is much better than the last, which was held back on purpose.
  double scale = 0.01;
  const Policy improving = [&](const Situation& now) {
    Decision decision = nominal_policy()(now);
    scale = std::min(1.0, 4 * scale);
    decision.controller.value().phi_u.at(0) *= scale;
    return decision;
  };
  file.controller.phi_u.at(0) *= scale;
  start({.replan_every = 2}, 0, {.policy = improving});
  run(400);
  ASSERT_GE(swaps.size(), 3U);
  // The first loop's pole is 0.895, which takes 35 steps to fall to 2%.
  EXPECT_GE(swaps[0], 35);
  EXPECT_GE(swaps[1] - swaps[0], 30);
  EXPECT_LE(swaps.size(), 4U);
}

TEST_F(Changing, ASavedStateGoesOnWhereItLeftOff) {
  const Schedule schedule{.replan_every = 500, .auto_memory = true};
  const LearnerOptions saving{.state_file = folder / "state.json"};
  start(schedule, 0.2, saving);
  load = 1;
  run(2200);
  learner.value().stop();
  const Model before = learnt();
  const rt::ControlLaw running = stepper.value().controller().law();

  file = saved_state(saving.state_file).value().controller.value();
  EXPECT_EQ(file.controller.phi_u, running.phi_u);
  EXPECT_EQ(file.controller.setpoint_input, running.setpoint_input);
  start(schedule, 0.2, saving);
  EXPECT_TRUE(coefficients(learnt()).isApprox(coefficients(before), 1e-10));
  EXPECT_TRUE(learnt().region.value().gram.isApprox(before.region.value().gram, 1e-10));
  EXPECT_NEAR(learnt().offset[0], before.offset[0], 1e-10);
  learner.reset();

  const std::string whole = contents(folder / "state.json");
  folder.write("state.json", whole.substr(0, whole.size() / 2));
  EXPECT_THAT(refusal([&] { start(schedule, 0.2, saving); }), mentions("state.json"));
  EXPECT_EQ(contents(folder / "state.json").size(), whole.size() / 2);
}

TEST_F(Changing, ARestartWhileRelearningKeepsTheSamplesAndTrustsNoOldController) {
  const Schedule schedule{.auto_memory = true, .fallback = Fallback::keep};
  const LearnerOptions saving{.state_file = folder / "state.json", .relearn_dither = {1}};
  start(schedule, 0, saving);
  run(200);
  gain = 1.8;
  for (int t = 0; t < 1000 && std::ranges::count(events, Kind::change) == 0; ++t) run(1);
  learner.reset();
  const LearnerState state = read_learner_state(folder / "state.json");
  EXPECT_TRUE(state.relearning);
  EXPECT_FALSE(state.controller);
  EXPECT_GT(state.samples.cols(), 50);
  start(schedule, 0, saving);
  run(1500);
  EXPECT_NEAR(learnt().B(0, 0), 1.8, 0.03);
}

TEST_F(Changing, ByDefaultAControllerWithNoCertificateIsWithdrawn) {
  const rt::ControlLaw rough = rt::open_loop_law({.states = {"y"}, .inputs = {"u"}, .dt = 0.01, .input = {0.5}});
  for (const bool has_rough : {true, false}) {
    gain = 0.5;
    y = 0;
    start({.replan_every = 1000}, 0, {.rough = has_rough ? std::optional(rough) : std::nullopt});
    run(200);
    gain = 1.8;
    run(1000);
    EXPECT_EQ(events.back(), has_rough ? Kind::fallback : Kind::stop);
    EXPECT_EQ(stepper.value().input()[0], has_rough ? 0.5 : 0.25);
  }
}

TEST_F(Changing, WildReadingsAreNoChangeAndNoFaultOfTheController) {
  for (const int length : {1, 3}) {
    start({.replan_every = 1000}, 0.2, {.state_file = folder / "state.json"});
    for (int part = 0; part < 40; ++part) {
      run(part == 0 ? 5 : 100);
      run(length, [] { return 85.0; });
    }
    run(10);
    learner.value().stop();
    EXPECT_THAT(events, testing::IsEmpty());
    EXPECT_NEAR(learnt().noise_covariance(0, 0), 0.01, 0.001);
    EXPECT_TRUE(read_learner_state(folder / "state.json").controller);
  }
}

TEST_F(Changing, WildReadingsAreLeftOutOfTheFirstModelToo) {
  stepper.emplace(rt::open_loop_law({.states = {"y"}, .inputs = {"u"}, .dt = 0.01}), rt::Dither{{1}, 1});
  learner.emplace(*stepper, Estimator({"y"}, {"u"}, 0.01), weights, asked,
                  LearnerOptions{.schedule = {.replan_every = 1500}, .background = false});
  for (int part = 0; part < 6; ++part) {
    run(299);
    run(1, [] { return 85.0; });
  }
  EXPECT_THAT(swaps, ElementsAre(1500));
  EXPECT_NEAR(learnt().A(0, 0), 0.9, 0.01);
  EXPECT_NEAR(learnt().noise_covariance(0, 0), 0.01, 0.001);
}

}  // namespace
}  // namespace dualis::test
