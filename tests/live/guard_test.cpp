#include <gtest/gtest.h>

#include "dualis/live/commission.hpp"
#include "tests/live/small_rig.hpp"
#include "tests/live/wires.hpp"
#include "tests/rt/guard/interpose.hpp"
#include "tests/support/files.hpp"

namespace dualis::test {
namespace {

// Counts the loop's forbidden calls, from its first wait for a machine until its last answer.
class Watched final : public live::Link {
 public:
  explicit Watched(live::Link& link) : link_(link) {}

  [[nodiscard]] Pace pace() const noexcept override { return link_.pace(); }
  live::Arrival receive(std::span<double> measurement, std::span<double> applied) noexcept override {
    if (!std::exchange(started_, true)) start_watching();
    return link_.receive(measurement, applied);
  }
  void send(std::span<const double> input) noexcept override {
    link_.send(input);
    const ForbiddenCalls calls = stop_watching();
    forbidden += calls.heap + calls.locks;
    start_watching();
  }
  void stop(std::span<const double> safe_input) noexcept override {
    stop_watching();
    link_.stop(safe_input);
  }

  std::int64_t forbidden = 0;

 private:
  live::Link& link_;
  bool started_ = false;
};

void expect_clean_drive(Wire& wire) {
  const Scratch folder;
  const live::Rig rig = small_rig(wire.address);
  const auto link = live::open_link(rig);
  Watched watched(*link);
  const std::jthread machine([&] {
    for (int n = 0; n < 20; ++n) {
      for (const std::string& line : {std::string("# a message\n"), std::string(9000, 'x') + '\n'}) wire.say(line);
      wire.say(std::to_string(n) + ",1,0\n");
      wire.hear();
    }
  });
  live::drive(rig, watched, {.steps = 20, .dither = {{1}}, .record = folder / "log.csv"});
  EXPECT_EQ(link->counts().corrupt, 20);
  EXPECT_EQ(watched.forbidden, 0);
}

TEST(RigGuard, NoTickAllocatesOrLocksOverUdpOrASerialPort) {
  Wire udp = Wire::udp();
  expect_clean_drive(udp);
  Wire serial = Wire::serial();
  expect_clean_drive(serial);
}

TEST(RigGuard, NorDoesOneWithAGlitchAHandOverAndALatch) {
  live::Rig rig = small_rig();
  rig.rough.pids = {{.kp = 0.01, .ki = 0.1}};
  Model model = exact_model(Matrix{{0.9}}, Matrix{{0.5}});
  model.states = rig.states;
  model.inputs = rig.inputs;
  model.dt = rig.dt;
  model.noise_covariance *= 1e-4;
  const Weights weights = diagonal_weights({1}, {0.1});
  LagLink link;
  link.meddle = [&](live::Arrival&) { link.gain = link.steps < 200 ? 0.5 : 2.5; };
  link.sensor = [&](double y) { return link.steps == 100 ? 1e3 : (link.steps < 1000 ? y : -15); };
  Watched watched(link);
  const ControllerFile file{design(model, weights, {.taps = 1}).controller, model, weights};
  const live::RunResult run = live::drive(rig, watched, {.controller = file, .steps = 10'000}).run;
  EXPECT_EQ(run.ending, rt::Ending::no_response);
  EXPECT_EQ(run.alarm_count, 3);
  EXPECT_EQ(watched.forbidden, 0);
}

TEST(RigGuard, NorDoesOneThatFollowsAReferenceAndSwaps) {
  live::Rig rig = small_rig();
  rig.weights = diagonal_weights({1}, {1});
  rig.schedule = {.replan_every = 500, .supervise = false};
  rig.design.state_max = {{"y", 4}};
  rig.reference = Reference{{"y"}, {0, 10, 12, 20}, Matrix{{0, 0, 5, -3}}};
  LagLink link;
  Watched watched(link);
  const live::DriveResult result = live::drive(rig, watched, {.learn = true, .steps = 2500, .dither = {{0.02}}});
  EXPECT_GE(result.run.statistics.swaps, 3);
  EXPECT_GT(result.run.limited, 0);
  EXPECT_NEAR(link.y, -3, 0.3);
  EXPECT_EQ(watched.forbidden, 0);
}

TEST(RigGuard, NorDoesOneOfACommissioningWithItsTrialsAndFallBacks) {
  const Scratch folder;
  LagLink link;
  std::atomic<bool> on_trial = false;
  link.meddle = [&](live::Arrival&) { link.gain = on_trial ? -0.5 : 0.5; };
  const live::Console console{[&](const std::string& text) { on_trial = text.find("trying") != std::string::npos; }};
  Watched watched(link);
  const live::Commissioning result =
      live::commission(small_rig(), watched, {.log = folder / "log.csv", .steps = 9000, .console = console});
  EXPECT_GE(std::ranges::count(result.phases, live::Phase::Kind::fall_back, &live::Phase::kind), 1);
  EXPECT_EQ(watched.forbidden, 0);
}

}  // namespace
}  // namespace dualis::test
