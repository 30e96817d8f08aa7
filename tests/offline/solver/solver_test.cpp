#include <cstdlib>
#include <future>

#include "offline/design/search.hpp"
#include "tests/offline/design/problems.hpp"
#include "tests/support/errors.hpp"

namespace dualis::test {
namespace {

double objective(const Design& made) { return made.plan ? made.plan->objective : made.controller.cost; }

// The factor on the Gram matrix at which the native solver finds the program just feasible.
double edge_of_feasibility(Task task, DesignOptions options) {
  options.solver = Solver::native;
  const Matrix gram = task.model.region.value().gram;
  double low = 0.2;
  double high = 1e4;
  while (high > 1.001 * low) {
    const double middle = std::sqrt(low * high);
    task.model.region.value().gram = middle * gram;
    (design_as_named(task.model, task.weights, options).status == Status::certified ? high : low) = middle;
  }
  return high;
}

// The native solver's design for a random problem, and CSDP's.
std::pair<Design, Design> on_both_solvers(std::uint64_t seed) {
  Task task = random_task(seed, 1);
  DesignOptions options{.taps = 6 + static_cast<int>(seed % 3),
                        .tail = seed % 5 == 4 ? TailMode::automatic : TailMode::none,
                        .threads = 1};
  // In the gain: 1% and 10% short of the edge, and 1%, 5%, 20% and 100% inside it.
  const double room = std::array{0.99, 0.9, 1.01, 1.05, 1.2, 2.0}[seed % 6];
  task.model.region.value().gram *= room * room * edge_of_feasibility(task, options);
  Normal normal(seed);
  const auto units = [&](Index size) { return Vector((5 * normal.matrix(size, 1)).array().exp()); };
  if (seed % 2 == 1) task = in_other_units(task, units(task.model.B.rows()), units(task.model.B.cols()));
  if (seed % 7 == 3)
    options = {.taps = options.taps,
               .tail = options.tail,
               .horizon = 300,
               .epochs = 2 + static_cast<int>(seed % 2),
               .grid = 1};

  Design ours = design_as_named(task.model, task.weights, options);
  options.solver = Solver::csdp;
  return {std::move(ours), design_as_named(task.model, task.weights, options)};
}

// DUALIS_RANDOM_PROBLEMS asks for more than the default few dozen.
TEST(Solvers, AgreeOnRandomProblems) {
  const char* asked = std::getenv("DUALIS_RANDOM_PROBLEMS");
  const std::uint64_t count = asked != nullptr ? std::stoul(asked) : 48;
  int feasible = 0;
  int fallbacks = 0;
  double widest = 0;
  for (std::uint64_t seed = 0; seed < count; ++seed) {
    SCOPED_TRACE(seed);
    const auto [ours, theirs] = on_both_solvers(seed);
    fallbacks += ours.fallbacks > 0 ? 1 : 0;
    EXPECT_STREQ(name(ours.status), name(theirs.status)) << ours.message << theirs.message;
    if (ours.status != Status::certified || theirs.status != Status::certified) continue;
    ++feasible;
    const double ratio = objective(ours) / objective(theirs);
    widest = std::max(widest, std::abs(ratio - 1));
    EXPECT_NEAR(ratio, 1, 0.002);
    EXPECT_LE(ours.lower_bound, objective(theirs) * 1.001);
  }
  std::printf("%zu problems, %d feasible, costs within %.3f%%, %d fell back to CSDP\n", count, feasible, 100 * widest,
              fallbacks);
  EXPECT_GT(feasible, count / 2);
  EXPECT_LT(feasible, count * 3 / 4);
  EXPECT_LE(fallbacks, count / 100);
}

// This problem's base loop has a spectral radius of 0.17 and a norm above 100.
TEST(Solvers, AgreeWhereTheTailIsFarFromNormal) {
  const auto [ours, theirs] = on_both_solvers(1839);
  ASSERT_EQ(ours.status, Status::certified);
  ASSERT_EQ(theirs.status, Status::certified);
  EXPECT_NEAR(objective(ours) / objective(theirs), 1, 0.002);
}

// Three nearly equal slow modes make the singular values cross near their peaks.
TEST(Solvers, TheNativeOneConvergesWhereSingularValuesCross) {
  const Model plant = exact_model(Matrix{{1.01, 0.01, 0}, {0.01, 1.01, 0.01}, {0, 0.01, 1.01}}, Matrix::Identity(3, 3));
  const Weights weights = diagonal_weights({0.001, 0.001, 0.001}, {1, 1, 1});
  for (std::uint64_t seed = 0; seed < 150; ++seed) {
    const Design made = design_as_named(fitted(plant, 60 + 4 * static_cast<std::int64_t>(seed), seed), weights,
                                        {.horizon = 400, .epochs = 4, .grid = 1});
    EXPECT_EQ(made.status, Status::certified) << seed;
    EXPECT_EQ(made.fallbacks, 0) << seed;
  }
}

TEST(Solvers, TheLowerBoundIsBelowTheOptimumAndNearTheCost) {
  DesignOptions options{.tail = TailMode::none, .solver = Solver::native};
  const Design ours = design_as_named(paper_model(), paper_weights(), options);
  options.solver = Solver::csdp;
  const Design theirs = design_as_named(paper_model(), paper_weights(), options);
  EXPECT_EQ(theirs.solver, Solver::csdp);
  EXPECT_GT(ours.controller.gain, 0.998);
  EXPECT_LE(ours.lower_bound, theirs.controller.cost);
  EXPECT_GE(ours.lower_bound, 0.999 * ours.controller.cost);
}

// One round of cuts is never enough where the limit binds.
TEST(Solvers, CsdpStandsInWhereTheNativeOneDoesNotConverge) {
  const Problem problem = make_problem(paper_model(), paper_weights());
  const DesignOptions options{.tail = TailMode::none};
  Dispatch either(Solver::automatic, {}, 1);
  const Found found = search(Planner(problem, options, either), options);
  EXPECT_EQ(either.fallbacks(), 1);
  EXPECT_EQ(found.candidate.solver, Solver::csdp);
  EXPECT_NEAR(
      found.proven.value().certificate.cost / design_as_named(paper_model(), paper_weights(), options).controller.cost,
      1, 0.002);

  Dispatch alone(Solver::native, {}, 1);
  EXPECT_THAT(search(Planner(problem, options, alone), options).candidate.solution.failure, mentions("converge"));
  const Found based = search(Planner(problem, {}, alone), {});
  EXPECT_TRUE(based.proven.value().certificate.certified());
  EXPECT_THAT(based.notes, testing::Contains(mentions("static base gain")));
  EXPECT_EQ(alone.fallbacks(), 0);
}

TEST(Solvers, CsdpLeavesOutAGridPointThatItCannotFinishSoon) {
  const Problem problem = make_problem(paper_model(), paper_weights());
  for (const auto& [taps, fallbacks] : {std::pair{12, 1}, {120, 0}}) {
    Dispatch dispatch(Solver::automatic, {}, 1);
    const Dispatch::Skippable in_a_grid(dispatch, true);
    const auto anchor = Planner(problem, {.taps = taps, .tail = TailMode::none}, dispatch).anchor(0.999, false);
    EXPECT_EQ(dispatch.fallbacks(), fallbacks);
    EXPECT_EQ(anchor->best().solved(), fallbacks == 1);
  }
}

// A search reports the least objective so far, so this asks the planner itself.
TEST(Solvers, ALooserLastMarginNeverCostsMore) {
  const Problem problem = make_problem(paper_model(), paper_weights());
  Dispatch dispatch(Solver::native, {});
  for (const TailMode tail : {TailMode::automatic, TailMode::none}) {
    const Planner planner(problem, {.tail = tail}, dispatch);
    const auto anchor = planner.anchor(0.999, true);
    std::vector<double> objectives;
    for (int i = 1; i <= 16; ++i) {
      const Candidate plan = planner.plan(*anchor, {{20, 0.999, 20}, {80, 0.999 * std::sqrt(i / 16.0), 80}});
      EXPECT_TRUE(plan.solved() || objectives.empty()) << i;
      if (!plan.solved()) continue;
      if (!objectives.empty()) {
        EXPECT_LE(plan.objective(), 1.001 * objectives.back()) << i;
      }
      objectives.push_back(plan.objective());
    }
    ASSERT_GT(objectives.size(), 4);
    EXPECT_LT(objectives.back(), 0.9 * objectives.front());
  }
}

TEST(Solvers, ResultsDoNotDependOnTheThreads) {
  for (DesignOptions options :
       {DesignOptions{.horizon = 100, .search_explore = true},
        DesignOptions{.objective = Objective::guaranteed, .horizon = 100, .epochs = 3},
        DesignOptions{.tail = TailMode::none, .horizon = 100, .grid = 6, .solver = Solver::csdp}}) {
    options.threads = 1;
    const Design one = design_as_named(paper_model(), paper_weights(), options);
    options.threads = 2;
    const Design two = design_as_named(paper_model(), paper_weights(), options);
    ASSERT_EQ(one.status, Status::certified);
    EXPECT_EQ(one.controller, two.controller);
    for (std::size_t i = 0; i < one.curve.size(); ++i) EXPECT_EQ(one.curve[i].objective, two.curve.at(i).objective);
  }
}

TEST(Solvers, ManyDesignsAtOnceEqualOneAtATime) {
  const auto make = [](std::uint64_t seed) {
    const auto [model, weights] = random_task(seed, 0.7);
    return design_as_named(
               model, weights,
               {.taps = 6, .horizon = 100, .grid = 2, .solver = seed % 4 == 0 ? Solver::csdp : Solver::native})
        .controller;
  };
  std::vector<std::future<rt::ControlLaw>> together(12);
  for (std::uint64_t seed = 0; seed < 12; ++seed) together[seed] = std::async(std::launch::async, make, seed);
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    const rt::ControlLaw law = together[seed].get();
    EXPECT_LT(law.gain, 1);
    EXPECT_EQ(law, make(seed));
  }
}

TEST(Solvers, AWarmStartFromAnyProblemChangesNoOptimum) {
  const Design cold = design_as_named(paper_model(), paper_weights());
  const auto [other, weights] = random_task(3, 0.8);
  for (const Design& earlier : {cold, design_as_named(fitted(paper_plant(), 12, 5), paper_weights(), {.horizon = 100}),
                                design_as_named(other, weights)}) {
    const Design warm = design_as_named(paper_model(), paper_weights(), {.warm_start = earlier.warm_start});
    EXPECT_NEAR(warm.controller.cost / cold.controller.cost, 1, 0.001);
  }
}

TEST(Solvers, BothStopAtTheTimeLimitAndWhenCancelled) {
  for (const Solver solver : {Solver::native, Solver::csdp}) {
    DesignOptions options{
        .taps = 200, .tail = TailMode::none, .horizon = 1000, .grid = 1000, .solver = solver, .time_limit = 0.05};
    const Design late = design_as_named(paper_model(), paper_weights(), options);
    EXPECT_EQ(late.status, Status::timed_out);
    EXPECT_THAT(late.message, mentions("0.05 s"));
    EXPECT_TRUE(late.controller.phi_u.empty());

    std::atomic<bool> cancel{false};
    options = {
        .horizon = 100, .solver = solver, .cancel = &cancel, .progress = [&](const char*, std::size_t, std::size_t) {
          cancel = true;
        }};
    EXPECT_EQ(design_as_named(paper_model(), paper_weights(), options).status, Status::cancelled);
  }
}

TEST(Solvers, RefuseWhatIsTooLarge) {
  EXPECT_THAT(refusal([] { design_as_named(paper_model(), paper_weights(), {.taps = 513}); }), mentions("513", "512"));
  const Matrix I = Matrix::Identity(129, 129);
  EXPECT_THAT(refusal([&] { design_as_named(exact_model(I, I), {I, I}); }), mentions("129", "128"));
  Model large = exact_model(0.5 * I.topLeftCorner(128, 128), I.topLeftCorner(128, 128));
  large.region = Region{.gram = Matrix::Identity(256, 256), .radius = 1};
  EXPECT_THAT(refusal([&] {
                design_as_named(large, {large.B, large.B}, {.taps = 512, .tail = TailMode::none});
              }),
              mentions("GB of memory"));
}

}  // namespace
}  // namespace dualis::test
