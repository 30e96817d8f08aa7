#include <gtest/gtest.h>

#include "dualis/offline/controller_file.hpp"
#include "dualis/offline/learner.hpp"
#include "tests/offline/analysis/opened.hpp"
#include "tests/offline/design/problems.hpp"
#include "tests/support/errors.hpp"

namespace dualis::test {
namespace {

void expect_held(const Model& model, const Design& made, double limit) {
  ASSERT_EQ(made.status, Status::certified) << made.message;
  const double peak = true_peak(model, made.controller);
  EXPECT_LE(peak, made.certificate.peak_sensitivity.value());
  EXPECT_GE(1.005 * peak, made.certificate.peak_sensitivity.value());
  EXPECT_LE(made.certificate.peak_sensitivity.value(), limit);
}

TEST(PeakSensitivity, BothSolversMeetItAtTheSameCost) {
  int compared = 0;
  for (std::uint64_t seed = 0; seed < 48; ++seed) {
    SCOPED_TRACE(seed);
    auto [model, weights] = random_task(seed, 0.6);
    if (model.A.rows() > 3) continue;
    if (seed % 3 == 0) model.region.reset();
    DesignOptions options{.taps = 5, .tail = seed % 4 == 1 ? TailMode::none : TailMode::automatic};
    if (seed % 4 == 2) options.integral = {{model.states[0], 0.1 * weights.Q(0, 0)}};
    const Design free = design_as_named(model, weights, options);
    if (free.status != Status::certified) continue;
    const double limit = std::max(1.002, 1 + 0.85 * (true_peak(model, free.controller) - 1));
    options.peak_sensitivity = limit;
    options.solver = Solver::native;
    const Design native = design_as_named(model, weights, options);
    if (native.diagnosis.cause == Diagnosis::Cause::too_sensitive) continue;
    options.solver = Solver::csdp;
    const Design csdp = design_as_named(model, weights, options);
    expect_held(model, native, limit);
    expect_held(model, csdp, limit);
    EXPECT_NEAR(native.controller.cost / csdp.controller.cost, 1, 0.005);
    ++compared;
  }
  EXPECT_GE(compared, 12);
}

TEST(PeakSensitivity, HoldsWithLagsIntegratorsPlansAndEitherCertificate) {
  for (const int delay : {2, 14}) {
    Model model = delayed_plant(0.98, delay);
    const Index size = model.layout().size();
    model.region = Region{.gram = 3e5 * Matrix::Identity(size, size), .radius = 30, .samples = 10'000};
    const Weights weights = diagonal_weights({1}, {0.1});
    for (DesignOptions options : std::vector<DesignOptions>{{},
                                                            {.risk = 0.01},
                                                            {.solver = Solver::csdp},
                                                            {.objective = Objective::guaranteed, .grid = 2},
                                                            {.horizon = 1000, .grid = 2},
                                                            {.horizon = 1000, .grid = 2, .risk = 0.01}}) {
      SCOPED_TRACE(testing::Message() << delay << " steps, risk " << options.risk.value_or(0));
      options.taps = 4;
      options.integral = {{model.states[0], 100}};
      EXPECT_GT(true_peak(model, lqr_controller(model, weights, options).value()), 1.7);
      options.peak_sensitivity = 1.4;
      expect_held(model, design_as_named(model, weights, options), 1.4);
    }
  }
}

// By Bode's integral, the peak is at least the product of the unstable poles, and dear inputs reach that.
TEST(PeakSensitivity, BelowTheLeastTheMessageGivesALimitThatWorks) {
  const Model model = exact_model(Matrix{{1.2, 1}, {0, 1.1}}, Matrix{{0}, {1}});
  const Weights weights = diagonal_weights({1, 1}, {1});
  const Design refused = design_as_named(model, weights, {.peak_sensitivity = 1.2});
  ASSERT_EQ(refused.diagnosis.cause, Diagnosis::Cause::too_sensitive);
  const double least = refused.diagnosis.least_peak_sensitivity.value();
  EXPECT_GE(least, 1.32);
  EXPECT_LE(least, 1.32 * 1.025);
  EXPECT_THAT(refused.message, mentions(testing::PrintToString(least)));
  expect_held(model, design_as_named(model, weights, {.peak_sensitivity = least}), least);
}

TEST(PeakSensitivity, IsNotBlamedForTooLittleData) {
  const Task task = random_task(3, 2);
  const Model& model = task.model;
  const Weights& weights = task.weights;
  EXPECT_EQ(design_as_named(model, weights, {.peak_sensitivity = 2}).diagnosis.cause,
            Diagnosis::Cause::too_little_data);
  for (const double limit : {1.0, 0.5, static_cast<double>(NAN)}) {
    EXPECT_THAT(refusal([&] { design_as_named(model, weights, {.peak_sensitivity = limit}); }),
                mentions("peak_sensitivity", "1.001"));
  }
}

TEST(PeakSensitivity, ALawBeyondItIsNeitherWrittenNorPublished) {
  const Model model = paper_model();
  const Design free = design_as_named(model, paper_weights());
  const DesignOptions limited{.peak_sensitivity = 0.98 * true_peak(model, free.controller)};
  EXPECT_THAT(refusal([&] { controller_text(model, paper_weights(), as_named(limited), free); }),
              mentions("peak sensitivity"));

  rt::Stepper stepper(free.controller);
  std::vector<Replan> replans;
  LearnerOptions options{.schedule = {.replan_every = 10},
                         .on_replan = [&](const Replan& replan) { replans.push_back(replan); },
                         .background = false,
                         .decide_first = true};
  const Learner obedient(stepper, Estimator(model), paper_weights(), limited, options);
  EXPECT_LE(true_peak(model, replans.at(0).controller.value()), limited.peak_sensitivity.value());
  options.policy = [&](const Situation&) { return Decision{free.controller}; };
  const Learner careless(stepper, Estimator(model), paper_weights(), limited, options);
  EXPECT_FALSE(replans.at(1).controller);
  EXPECT_THAT(replans.at(1).message, mentions("peak sensitivity"));
}

}  // namespace
}  // namespace dualis::test
