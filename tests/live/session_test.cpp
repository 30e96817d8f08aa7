#include "dualis/live/session.hpp"

#include "tests/offline/design/problems.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/files.hpp"

namespace dualis::test {
namespace {

class LiveSession : public testing::Test {
 protected:
  // The paper's plant, with no clock. Returns the swaps.
  int tick(live::Session& session, int ticks) {
    int swaps = 0;
    for (; ticks > 0; --ticks) {
      const rt::Tick done = session.stepper().tick(
          [&](std::span<double> y) { std::ranges::copy(as_span(x), y.begin()); },
          [&](std::span<const double> u) { x = (A.lazyProduct(x) + as_vector(u) + normal.matrix(2, 1)).eval(); });
      swaps += done.swapped ? 1 : 0;
      session.catch_up();
    }
    return swaps;
  }

  ControllerFile file{design_as_named(paper_model(), paper_weights()).controller, paper_model(), paper_weights()};
  Matrix A = paper_plant().A;
  Vector x = Vector::Zero(2);
  Normal normal{2};
};

TEST_F(LiveSession, LearnsAndRecordsALogThatFits) {
  const Scratch folder;
  live::Session session(file, {.std_dev = {1, 1}});
  session.learn(file, {.schedule = {.replan_every = 6000, .supervise = false}, .background = false});
  session.record(folder / "log.csv");
  EXPECT_THAT(refusal([&] { session.record(folder / "other.csv"); }), mentions("already"));
  EXPECT_EQ(tick(session, 20000), 3);
  EXPECT_EQ(session.finish(), 0);
  const Model model =
      fit(read_log(folder / "log.csv", {.states = {"x1", "x2"}, .inputs = {"u1", "u2"}, .time = "time"}));
  EXPECT_EQ(model.region.value().samples, 19999);
  EXPECT_LT((model.A - A).norm(), 0.05);
}

TEST_F(LiveSession, NeitherStartsWithNorTakesAnUncertifiedLaw) {
  ControllerFile tampered = file;
  for (double& tap : tampered.controller.phi_u) tap *= -5;
  EXPECT_THAT(refusal([&] { const live::Session refused(tampered); }), mentions("not certified"));

  live::Session session(file);
  std::string told;
  session.learn(file, {.schedule = {.replan_every = 10},
                       .policy = [&](const Situation&) { return Decision{.controller = tampered.controller}; },
                       .on_replan = [&](const Replan& replan) { told = replan.message; },
                       .background = false});
  EXPECT_EQ(tick(session, 30), 0);
  EXPECT_THAT(told, mentions("not certified"));
}

}  // namespace
}  // namespace dualis::test
