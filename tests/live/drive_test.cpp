#include <gmock/gmock.h>

#include "dualis/offline/log.hpp"
#include "tests/live/small_rig.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/files.hpp"

namespace dualis::test {
namespace {

using live::Arrival;
using rt::Ending;
using testing::ElementsAre;

class Drive : public testing::Test {
 protected:
  // One for the link's machine, with wide limits and a safe input of its own.
  [[nodiscard]] ControllerFile controller(double setpoint = 0) const {
    Model model = exact_model(Matrix::Constant(1, 1, 0.9), Matrix::Constant(1, 1, 0.5));
    model.states = rig.states;
    model.inputs = rig.inputs;
    model.dt = rig.dt;
    const Weights weights = diagonal_weights({1}, {0.01});
    const DesignOptions options{
        .setpoint = {{"y", setpoint}}, .input_min = {-50}, .input_max = {50}, .safe_input = {9}};
    write_controller(folder / "c.json", model, weights, options, design(model, weights, options));
    return read_controller(folder / "c.json");
  }
  [[nodiscard]] std::ptrdiff_t logged_rows() const { return std::ranges::count(contents(log), '\n') - 1; }

  Scratch folder;
  std::filesystem::path log = folder / "log.csv";
  live::Rig rig = small_rig();
  LagLink link;
};

TEST_F(Drive, ARecordedLogGivesTheMachine) {
  EXPECT_EQ(live::drive(rig, link, {.steps = 50'000, .dither = {{0.5}}, .record = log}).run.lost, 0);
  const Model model = fit(read_log(log, {.states = {"y"}, .inputs = {"u"}, .time = "time", .run = "run"}));
  EXPECT_EQ(model.region->samples, 49'999);
  EXPECT_NEAR(model.B(0, 0), 0.5, 1e-3);
  EXPECT_THAT(link.stops, ElementsAre(0.25));
}

TEST_F(Drive, ARoughControllerThatGetsNoAnswerAtItsLimitIsStoppedAfterAMinute) {
  rig.rough = {.setpoint = {{"y", 8}}, .pids = {{.kp = 1, .ki = 1}}};
  EXPECT_EQ(live::drive(rig, link, {.steps = 10'000}).run.ending, Ending::finished);
  link.sensor = [](double) { return -5; };
  const live::DriveResult result = live::drive(rig, link, {.steps = 10'000});
  EXPECT_EQ(result.run.ending, Ending::no_response);
  EXPECT_NEAR(static_cast<double>(result.run.statistics.steps) * rig.dt, 64, 4);
  EXPECT_THAT(result.failure, mentions("\"y\"", "loose"));
}

TEST_F(Drive, ARigsWrapTakesAControllerTheShorterWayRound) {
  rig.fit.wrap = {{"y", 8}};
  link.y = 7;
  live::drive(rig, link, {.controller = controller(1), .steps = 200});
  EXPECT_GT(link.y, 8);
}

TEST_F(Drive, TheRigsLimitsAndSafeInputBindWhateverTheFileSays) {
  link.y = -15;
  live::drive(rig, link, {.controller = controller(5), .steps = 500, .dither = {{30}}});
  EXPECT_EQ(link.least_input, -2);
  EXPECT_EQ(link.most_input, 2);
  EXPECT_THAT(link.stops, ElementsAre(0.25));
}

TEST_F(Drive, AControllerThatIsNotCertifiedOrNotForThisRigNeverRuns) {
  const auto why = [&](const ControllerFile& file) { return refusal([&] { live::drive(rig, link, {file}); }); };
  ControllerFile file = controller();
  file.controller.phi_u[0] = 5;
  EXPECT_THAT(why(file), mentions("certif"));
  EXPECT_THAT(why(controller(25)), mentions("outside its envelope"));
  file = controller();
  rig.dt = 0.003;
  EXPECT_THAT(why(file), mentions("0.003"));
  EXPECT_EQ(link.steps, 0);
}

TEST_F(Drive, TheEnvelopeEndsTheRunBeforeAnotherCommand) {
  link.meddle = [&](Arrival&) { link.y = link.steps == 70 ? 21 : link.y; };
  const live::DriveResult result = live::drive(rig, link, {.record = log});
  EXPECT_EQ(result.run.ending, Ending::envelope);
  EXPECT_THAT(result.failure, mentions("\"y\" was 21", "step 70"));
  EXPECT_EQ(link.steps, 70);
  EXPECT_EQ(logged_rows(), 70);
  EXPECT_THAT(link.stops, ElementsAre(0.25));
}

TEST_F(Drive, AFailedSensorGetsTheSafeInputAndPasses) {
  link.meddle = [&](Arrival&) { link.y = link.steps == 50 ? NAN : 0; };
  EXPECT_EQ(live::drive(rig, link, {.controller = controller(), .steps = 100}).run.statistics.faults, 1);
  EXPECT_EQ(link.most_input, 0.25);
}

TEST_F(Drive, AnErrorInAnotherThreadEndsTheRunWithTheSafeInputAndAWholeLog) {
  const live::Console console{.on_status = [](const live::Snapshot&) { throw std::logic_error("broken"); }};
  EXPECT_THROW(live::drive(rig, link, {.record = log, .console = console}), std::logic_error);
  EXPECT_EQ(logged_rows(), link.steps);
  EXPECT_THAT(link.stops, ElementsAre(0.25));
}

TEST_F(Drive, AMachineThatNeverSpeaksLeavesAnOlderLogAlone) {
  folder.write("log.csv", "precious");
  link.meddle = [](Arrival& arrival) { arrival.kind = Arrival::Kind::nothing; };
  rig.timeout = rig.start_timeout = 0.05;
  EXPECT_EQ(live::drive(rig, link, {.record = log}).run.ending, Ending::silence);
  EXPECT_EQ(contents(log), "precious");
  EXPECT_FALSE(std::filesystem::exists(folder / "log.csv.partial"));
}

TEST_F(Drive, ASetpointIsTakenOnlyWithinTheEnvelopeAndTheLimits) {
  std::vector<double> typed{4, 15, 25};  // From the back. Holding 15 takes an input of 3.
  std::vector<std::string> notices;
  std::atomic<bool> stop = false;
  const live::Console console{
      .on_notice = [&](const std::string& text) { notices.push_back(text); },
      .on_status = [&](const live::Snapshot& now) { stop = std::abs(now.measurement[0] - 4) < 0.1; },
      .next_setpoint = [&]() -> std::vector<StateValue> {
        if (typed.empty() || notices.size() + typed.size() < 3) return {};
        const double value = typed.back();
        typed.pop_back();
        return {{"y", value}};
      },
      .stop = &stop};
  EXPECT_EQ(live::drive(rig, link, {.controller = controller(), .console = console}).run.refused_setpoints, 2);
  EXPECT_THAT(notices, ElementsAre(mentions("outside its envelope"), mentions("cannot hold")));
  EXPECT_LT(link.furthest, 4.5);
}

TEST_F(Drive, ALearnerKeepsStepWithASimulator) {
  rig.weights = diagonal_weights({1}, {0.01});
  rig.schedule = {.horizon = 3000, .replan_every = 1000, .supervise = false};
  const live::RunResult run = live::drive(rig, link, {.learn = true, .dither = {{0.1}}}).run;
  ASSERT_EQ(run.tenures.size(), 3);
  EXPECT_EQ(run.tenures[1].first_step, 1000);
  EXPECT_TRUE(run.tenures[2].certificate->certified());
  EXPECT_LT(run.tenures[2].total_cost, 0.4 * run.tenures[0].total_cost);
}

TEST_F(Drive, ByDefaultTheRoughControllerTakesOverFromOneWithNoCertificate) {
  rig.weights = diagonal_weights({1}, {0.1});
  rig.schedule.replan_every = 1000;
  link.meddle = [&](Arrival&) { link.gain = link.steps < 1500 ? 0.5 : 0.1; };
  const live::DriveResult result = live::drive(rig, link, {.learn = true, .steps = 2500, .dither = {{0.3}}});
  EXPECT_EQ(result.run.ending, rt::Ending::finished);
  ASSERT_EQ(result.run.tenures.size(), 3);
  EXPECT_FALSE(result.run.tenures[2].certificate);
}

TEST_F(Drive, ASupervisorThatLosesItsCertificateStopsTheMachineIfAskedTo) {
  rig.weights = diagonal_weights({1}, {0.1});
  rig.schedule.replan_every = 1000;
  rig.schedule.fallback = Fallback::stop;
  link.meddle = [&](Arrival&) { link.gain = link.steps < 1500 ? 0.5 : 0.1; };
  const live::DriveResult result = live::drive(rig, link, {.learn = true, .steps = 5000, .dither = {{0.3}}});
  EXPECT_EQ(result.run.ending, rt::Ending::uncertified);
  EXPECT_EQ(result.run.changes, 1);
  EXPECT_LT(link.steps, 2000);
  EXPECT_THAT(link.stops, ElementsAre(0.25));
}

// Its actuator stops at 1. It applies each answer `late` periods after the first that it could.
class ReportingLink final : public LagLink {
 public:
  explicit ReportingLink(std::size_t late) : line_(late + 1) {}

  Arrival receive(std::span<double> measurement, std::span<double> applied) noexcept override {
    applied[0] = line_.back();
    return {LagLink::receive(measurement, applied).kind, 0, true};
  }
  void send(std::span<const double> input) noexcept override {
    std::shift_right(line_.begin(), line_.end(), 1);
    line_.front() = std::min(input[0], 1.0);
    LagLink::send({&line_.back(), 1});
  }

 private:
  std::vector<double> line_;
};

TEST_F(Drive, TheLogHoldsWhatWasAppliedWithoutHidingTheDelay) {
  for (const std::size_t late : {0U, 1U}) {
    ReportingLink reporting(late);
    EXPECT_GT(live::drive(rig, reporting, {.steps = 2000, .dither = {{1}}, .record = log}).altered, 300);
    const Model model = fit(read_log(log, {.states = {"y"}, .inputs = {"u"}, .time = "time"}), {.lags = 2});
    EXPECT_NEAR(late == 0 ? model.B(0, 0) : model.A(0, 2), 0.5, 0.005);
  }
}

}  // namespace
}  // namespace dualis::test
