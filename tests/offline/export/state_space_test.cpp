#include "dualis/offline/state_space.hpp"

#include <gtest/gtest.h>

#include "tests/rt/support/expect.hpp"
#include "tests/rt/support/laws.hpp"

namespace dualis::test {
namespace {

TEST(StateSpace, GivesTheControllersCommands) {
  rt::ControlLaw pid = compact_law({2, 2, 1, 3, {1}}, 6);
  pid.derivatives = {{1, 0, 0.02, 0.03}, {1, 1, -0.01}};
  for (const rt::ControlLaw& law :
       {pid, random_law({.taps = 1}, 1), random_law({.taps = 2}, 2), random_law({3, 2, 5, 3, {2, 0}}, 3),
        compact_law({2, 3, 1, 2}, 4), compact_law({3, 2, 1, 30, {1}}, 5)}) {
    const StateSpace system = state_space(law);
    rt::Controller controller(law);
    std::mt19937_64 random(1);
    Vector s = Vector::Zero(system.A.rows());
    for (int t = 0; t < 80; ++t) {
      // The lags start as copies of the first sample, so that is the operating point.
      const Vector y = as_vector(random_numbers(random, law.states.size(), t == 0 ? 0 : 1));
      const Vector u = as_vector(law.setpoint_input) + system.C.lazyProduct(s) + system.D.lazyProduct(y);
      s = (system.A.lazyProduct(s) + system.B.lazyProduct(y)).eval();
      ASSERT_THAT(step(controller, by_rows(y + as_vector(law.setpoint))), near(by_rows(u), 1e-10))
          << law.lags << " lags";
    }
  }
}

TEST(StateSpace, HasNoStateThatDoesNothing) {
  EXPECT_EQ(state_space(zero_law({.taps = 12, .lags = 3, .integrators = {0}})).A.rows(), 0);
  EXPECT_EQ(state_space(compact_law({.states = 4, .inputs = 1, .lags = 30, .integrators = {0}}, 1)).A.rows(), 29 + 1);
  rt::ControlLaw law = zero_law({.taps = 12});
  law.phi_u[2 * 4 + 1] = 0.5;  // The third tap takes the second measurement to the first input.
  EXPECT_EQ(state_space(law).A.rows(), 2);
}

TEST(StateSpace, IsExportedOnlyWithACertificate) {
  rt::ControlLaw law = random_law({}, 1);
  EXPECT_THAT(export_state_space(law, {"mind this"}), testing::HasSubstr("mind this"));
  law.carry({});
  EXPECT_THAT(refusal([&] { export_state_space(law); }), testing::HasSubstr("only a certified one"));
}

}  // namespace
}  // namespace dualis::test
