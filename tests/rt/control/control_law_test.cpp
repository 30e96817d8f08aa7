#include <gtest/gtest.h>

#include "dualis/rt/open_loop.hpp"
#include "tests/rt/support/expect.hpp"
#include "tests/rt/support/laws.hpp"

namespace dualis::test {
namespace {

using rt::ControlLaw;
using testing::HasSubstr;

TEST(ControlLaw, EachDefectIsRefusedByName) {
  const struct {
    void (*damage)(ControlLaw&);
    const char* message;
  } cases[] = {
      {[](ControlLaw&) {}, "accepted"},
      {[](ControlLaw& law) { law.carry({}); }, "accepted"},
      {[](ControlLaw& law) { law.states.clear(); }, "number of states is 0"},
      {[](ControlLaw& law) { law.inputs.clear(); }, "number of inputs is 0"},
      {[](ControlLaw& law) { law.lags = 0; }, "number of lags is 0"},
      {[](ControlLaw& law) { law.taps = SIZE_MAX / 4; }, "number of taps"},
      {[](ControlLaw& law) { law.inputs[1] = "y1"; }, "\"y1\" is used twice"},
      {[](ControlLaw& law) { law.states[0].clear(); }, "empty name"},
      {[](ControlLaw& law) { law.integrators = {2}; }, "names state 2"},
      {[](ControlLaw& law) { law.integrators.push_back(1); }, "\"y2\" twice"},
      {[](ControlLaw& law) { law.dt = 0; }, "dt is 0"},
      {[](ControlLaw& law) { law.phi_x.pop_back(); }, "phi_x has 26 entries, but needs 27"},
      {[](ControlLaw& law) { law.phi_u[4] = not_a_number; }, "entry 4 of phi_u is nan"},
      {[](ControlLaw& law) { law.phi_x[1] = 0.5; }, "phi_x[0][0][1] is 0.5"},
      {[](ControlLaw& law) { law.setpoint.clear(); }, "setpoint has 0"},
      {[](ControlLaw& law) { law.setpoint_input[0] = infinity; }, "setpoint_input is inf"},
      {[](ControlLaw& law) { law.input_map.pop_back(); }, "input_map has 3"},
      {[](ControlLaw& law) { law.input_min[1] = infinity; }, "limits of \"u2\""},
      {[](ControlLaw& law) { law.input_max[0] = not_a_number; }, "limits of \"u1\""},
      {[](ControlLaw& law) { law.input_min[0] = 1; }, "safe_input of \"u1\""},
      {[](ControlLaw& law) { law.cost = not_a_number; }, "cost is nan"},
      {[](ControlLaw& law) { law.gain = 1; }, "gain is 1"},
  };
  for (const auto& [damage, message] : cases) {
    ControlLaw law = random_law({.taps = 3, .integrators = {1}}, 1);
    damage(law);
    EXPECT_THAT(refusal([&] { return rt::Controller(law); }), HasSubstr(message));
  }
}

TEST(ControlLaw, ALengthThatWrapsToZeroIn32BitsIsRefused) {
  ControlLaw law = zero_law({.states = 256, .inputs = 256});
  law.taps = 65536;
  law.phi_x.clear();
  law.phi_u.clear();
  EXPECT_THAT(refusal([&] { return rt::Controller(law); }), HasSubstr("4294967296"));
}

TEST(OpenLoop, HoldsItsInputWhateverIsMeasured) {
  rt::OpenLoop machine{.states = {"T"}, .inputs = {"heat", "fan"}, .input_min = {-1, 20}, .input_max = {1, 100}};
  EXPECT_EQ(rt::open_loop_law(machine).safe_input, (Numbers{0, 20}));
  machine.input = {0.5, 50};
  rt::Controller controller(rt::open_loop_law(machine));
  EXPECT_EQ(step(controller, {1e6}), machine.input);
  machine.input = {0.5, 101};
  EXPECT_THAT(refusal([&] { rt::open_loop_law(machine); }), HasSubstr("input of \"fan\" is 101"));
  machine.input_min = {0};
  EXPECT_THAT(refusal([&] { rt::open_loop_law(machine); }), HasSubstr("input_min has 1"));
}

}  // namespace
}  // namespace dualis::test
