#include <gmock/gmock.h>

#include "tests/live/small_rig.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/files.hpp"

namespace dualis::test {
namespace {

const std::string sound_rig = R"([machine]
udp = "127.0.0.1:9000"
states = ["angle"]
inputs = ["volts"]
dt = 0.001
input_min = -12
input_max = 12
safe_input = 0
envelope_min = -3
envelope_max = 3
[rough]
input = 1
)";

TEST(Rig, EachExampleIsRead) {
  for (const char* name : {"arduino", "oven", "servo"}) {
    EXPECT_TRUE(live::read_rig(source_path("examples/rig") / (name + std::string(".toml"))).rough.has_feedback());
  }
}

TEST(Rig, AWrongOneIsRefusedWithItsLine) {
  struct Fault {
    const char *before, *after, *line, *cause;
  };
  const Scratch folder;
  for (const auto& [before, after, line, cause] : std::initializer_list<Fault>{
           {"127.0.0.1:9000", "127.0.0.1", "line 2", "port"},
           {"udp = \"127.0.0.1:9000\"", "command = \"python3 plant.py\"", "line 2", "no shell"},
           {"udp = \"127.0.0.1:9000\"", "", "line 1", "needs a link"},
           {"states", "serial = \"port\"\nstates", "line 3", "one link"},
           {"states", "baud = 9600\nstates", "line 3", "only for a serial"},
           {"[\"volts\"]", "[\"angle\"]", "line 4", "angle"},
           {"dt = 0.001", "dt = 0", "line 5", "dt"},
           {"input_min = -12\n", "", "line 1", "input_min"},
           {"input_max = 12", "input_max = inf", "line 7", "finite"},
           {"input_max = 12", "input_max = -13", "line 7", "volts"},
           {"safe_input = 0\n", "", "line 1", "safe_input"},
           {"safe_input = 0", "safe_input = 13", "line 8", "safe"},
           {"envelope_max = 3", "envelope_max = -4", "line 10", "envelope"},
           {"[rough]", "timeout = 0.0005\n[rough]", "line 11", "longer than the period"},
           {"input = 1\n", "gain = [[1, 2]]", "line 12", "gain"},
           {"input = 1\n", "setpoint = 4", "line 12", "outside its envelope"},
           {"input = 1\n", "pid = {kp = 1, kq = 2}", "line 12", "kq"},
           {"input = 1\n", "[loop]\nrate_hz = 1000", "line 13", "not for a rig"},
           {"input = 1\n", "[loop]\nstrategy = \"lqr\"", "line 13", "no certificate"},
           {"input = 1\n", "[design]\nsafe_input = 1", "line 13", "binds"}}) {
    std::string text = sound_rig;
    text.replace(text.find(before), std::string(before).size(), after);
    EXPECT_THAT(refusal([&] { live::read_rig(folder.write("rig.toml", text)); }), mentions("rig.toml", line, cause));
  }
}

TEST(Rig, ItsPidIsTheTextbooks) {
  live::Rig rig = small_rig();
  rig.input_min = {-1000};
  rig.input_max = {1000};
  rig.rough = {.input = {0.5}, .setpoint = {{"y", 1}}, .pids = {{.kp = 2, .ki = 3, .kd = 0.4, .filter = 0.03}}};
  rt::Controller controller(live::rough_law(rig));
  EXPECT_EQ(controller.law().design_states() + controller.law().derivatives.size(), 3);
  double integral = 0, slope = 0, before = 0;
  for (int t = 0; t < 200; ++t) {
    const double y = std::sin(0.1 * t);
    slope += rig.dt / (0.03 + rig.dt) * ((y - before) / rig.dt - slope);
    double u = 0;
    controller.act({&y, 1}, {&u, 1});
    ASSERT_NEAR(u, 0.5 + 2 * (1 - y) + 3 * integral - 0.4 * slope, 1e-12) << t;
    integral += rig.dt * (1 - y);
    before = y;
  }
}

}  // namespace
}  // namespace dualis::test
