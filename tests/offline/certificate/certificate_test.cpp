#include "dualis/offline/certificate.hpp"

#include "dualis/offline/controller_file.hpp"
#include "offline/certificate/proof_memo.hpp"
#include "offline/problem/controlled.hpp"
#include "tests/offline/design/problems.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/files.hpp"

namespace dualis::test {
namespace {

Model scalar_model(double A, double information) {
  Model model = exact_model(Matrix{{A}}, Matrix{{1}});
  model.region = Region{.gram = information * Matrix::Identity(2, 2), .radius = 1};
  return model;
}

Certificate check_gain(const Model& model, double K) {
  const Weights weights = diagonal_weights({1}, {1});
  rt::ControlLaw law = lqr_controller(model, weights).value();
  law.phi_u = {K};
  return check(model, weights, law);
}

TEST(Certificate, MatchesTheClosedFormOfAScalarLoop) {
  for (const double pole : {0.0, 0.5, -0.9, 0.9999}) {
    const double K = pole - 2;
    const Certificate certificate = check_gain(scalar_model(2, 100), K);
    const double gain = std::sqrt((1 + K * K) / 100) / (1 - std::abs(pole));
    EXPECT_TRUE(certificate.stable);
    EXPECT_GE(certificate.gain, gain * (1 - 1e-12));
    EXPECT_LE(certificate.gain, gain * 1.0002);
    EXPECT_NEAR(certificate.cost * (1 - pole * pole) / (1 + K * K), 1, 1e-9);
  }
}

TEST(Certificate, RejectsAnUnstableLoopHoweverSmallItsGain) {
  for (const double information : {100.0, 1e12}) {
    for (const double K : {0.0, -1.0, -0.999999, -3.000001})
      EXPECT_FALSE(check_gain(scalar_model(2, information), K).stable) << K;
  }
  EXPECT_FALSE(check_gain(exact_model(Matrix{{2}}, Matrix{{1}}), 0).certified());
}

// A grid of any practical size steps over this peak.
TEST(Certificate, FindsAVeryNarrowResonance) {
  const double damping = 1e-7;
  const Matrix turn{{std::cos(1.234), -std::sin(1.234)}, {std::sin(1.234), std::cos(1.234)}};
  Model model = exact_model((1 - damping) * turn, Matrix{{1}, {0}});
  model.region = Region{.gram = Matrix::Identity(3, 3), .radius = 1};
  const Weights weights = diagonal_weights({1, 1}, {1});
  rt::ControlLaw law = lqr_controller(model, weights).value();
  law.phi_u = {0, 0};
  const double gain = check(model, weights, law).gain;
  EXPECT_GE(gain * damping, 1 - 1e-6);
  EXPECT_LE(gain * damping, 1.001);
}

TEST(Certificate, AgreesWithEigenvaluesAndASweepOnTamperedTaps) {
  const Model model = paper_model();
  const Design made = design_as_named(model, paper_weights());
  Normal normal(1);
  int rejected = 0;
  int unstable = 0;
  for (int round = 0; round < 60; ++round) {
    rt::ControlLaw law = made.controller;
    for (double& entry : law.phi_u) entry += 0.004 * (round + 1) * normal();
    const Certificate certificate = check(model, paper_weights(), law);
    ASSERT_EQ(certificate.stable, loop_radius(theta(model), law) < 1) << round;
    if (certificate.stable) {
      EXPECT_GE(certificate.gain, sweep(model, law).gain) << round;
    }
    rejected += certificate.certified() ? 0 : 1;
    unstable += certificate.stable ? 0 : 1;
  }
  EXPECT_GE(rejected, 55);
  EXPECT_GE(unstable, 5);
}

TEST(Certificate, EveryPlantOnTheEdgeOfTheRegionIsStable) {
  int certified = 0;
  for (std::uint64_t seed = 0; seed < 40; ++seed) {
    const auto [model, weights] = random_task(seed, 0.8);
    const Design made =
        design_as_named(model, weights, {.taps = 8, .tail = seed % 3 == 0 ? TailMode::none : TailMode::automatic});
    if (made.status != Status::certified) continue;
    ++certified;
    Sweep found = sweep(model, made.controller);
    EXPECT_LE(found.gain, made.controller.gain) << seed;
    Normal normal(seed);
    for (int i = 0; i < 20; ++i) found.worst_plants.push_back(edge_plant(model, normal));
    for (const Matrix& plant : found.worst_plants) EXPECT_LT(loop_radius(plant, made.controller), 1) << seed;
  }
  EXPECT_GE(certified, 30);
}

// This shows that the test above can fail.
TEST(Certificate, TheWorstPlantsDestabiliseAnUncertifiedController) {
  const Model model = paper_model();
  const rt::ControlLaw lqr = lqr_controller(model, paper_weights()).value();
  EXPECT_FALSE(check(model, paper_weights(), lqr).certified());
  EXPECT_THAT(sweep(model, lqr).worst_plants,
              testing::Contains(testing::Truly([&](const Matrix& plant) { return loop_radius(plant, lqr) > 1; })));
}

TEST(Certificate, NoFileIsWrittenWithoutOne) {
  const Scratch folder;
  const Model model = paper_model();
  Design made = design_as_named(model, paper_weights());
  made.controller.phi_u[0] += 0.5;
  EXPECT_THAT(refusal([&] { write_controller(folder / "c.json", model, paper_weights(), as_named(), made); }),
              mentions("not written"));
  EXPECT_FALSE(std::filesystem::exists(folder / "c.json"));
}

TEST(Certificate, RefusesAControllerForAnotherMachine) {
  const rt::ControlLaw law = design_as_named(paper_model(), paper_weights()).controller;
  Model other = paper_model();
  other.states = {"x2", "x1"};
  EXPECT_THAT(refusal([&] { check(other, paper_weights(), law); }), mentions("order"));
  other = paper_model();
  other.dt = 0.002;
  EXPECT_THAT(refusal([&] { check(other, paper_weights(), law); }), mentions("0.002", "0.001"));
}

TEST(Certificate, AMemoAnswersOnlyForTheVerySameLoop) {
  const Model model = paper_model();
  const rt::ControlLaw law = design_as_named(model, paper_weights()).controller;
  Model less_data = model;
  less_data.region.value().gram(0, 0) *= 0.9;
  Model moved = model;
  moved.B(1, 1) += 0.01;
  rt::ControlLaw other = law;
  other.phi_u.back() += 0.01;
  const auto figures = [&] {
    std::vector<std::pair<double, double>> all;
    for (const auto& [plant, controller] : {std::pair{model, law}, {less_data, law}, {moved, law}, {model, other}}) {
      for (const Weights& weights : {paper_weights(), diagonal_weights({1, 1}, {1, 1})}) {
        const Certificate certificate = check(plant, weights, controller, {}, {.report_risk = false});
        all.emplace_back(certificate.gain, certificate.cost);
      }
    }
    return all;
  };
  const auto afresh = figures();
  const ProofMemo memo;
  EXPECT_EQ(figures(), afresh);
  const ControlledProblem last = controlled_problem(model, diagonal_weights({1, 1}, {1, 1}), other, {});
  EXPECT_NE(ProofMemo::find(last.problem, last.taps), nullptr);
  EXPECT_EQ(figures(), afresh);
}

}  // namespace
}  // namespace dualis::test
