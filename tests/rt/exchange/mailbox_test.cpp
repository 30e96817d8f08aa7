#include "dualis/rt/mailbox.hpp"

#include <gtest/gtest.h>

#include "tests/rt/support/expect.hpp"
#include "tests/rt/support/laws.hpp"
#include "tests/rt/support/swap_race.hpp"

namespace dualis::test {
namespace {

using testing::HasSubstr;

TEST(Mailbox, DeliversOnlyTheNewestLawAndOnlyOnce) {
  rt::Controller running(random_law({}, 0));
  rt::Mailbox mailbox(running.law());
  EXPECT_FALSE(mailbox.receive(running));
  std::int64_t number = 0;
  for (std::uint64_t round = 1; round <= 5; ++round) {
    for (std::uint64_t i = 1; i <= round; ++i) EXPECT_EQ(mailbox.publish(random_law({.taps = round}, i)), ++number);
    EXPECT_TRUE(mailbox.receive(running));
    EXPECT_FALSE(mailbox.receive(running));
    EXPECT_EQ(running.law(), random_law({.taps = round}, round));
    EXPECT_EQ(mailbox.received(), number);
  }
}

TEST(Mailbox, RefusesALawThatDoesNotFitOrIsNotCertified) {
  rt::Controller running(zero_law({}));
  rt::Mailbox mailbox(running.law());
  const auto complaint = [&](void (*change)(rt::ControlLaw&)) {
    rt::ControlLaw law = running.law();
    change(law);
    return refusal([&] { mailbox.publish(law); });
  };
  EXPECT_THAT(complaint([](auto& law) { law = zero_law({.states = 3}); }), HasSubstr("\"y3\", but must be"));
  EXPECT_THAT(complaint([](auto& law) { std::swap(law.inputs[0], law.inputs[1]); }), HasSubstr("inputs are \"u2\""));
  EXPECT_THAT(complaint([](auto& law) { law.dt = 0.002; }), HasSubstr("period is 0.002 s"));
  EXPECT_THAT(complaint([](auto& law) { law.dt.reset(); }), HasSubstr("period is unknown"));
  EXPECT_THAT(complaint([](auto& law) { law.carry({}); }), HasSubstr("only a certified one"));
  EXPECT_THAT(complaint([](auto& law) { law.gain = 1.5; }), HasSubstr("gain is 1.5"));
  EXPECT_THAT(complaint([](auto& law) { law.phi_u[0] = not_a_number; }), HasSubstr("phi_u"));
  EXPECT_FALSE(mailbox.receive(running));
}

TEST(Mailbox, ARunningLoopNeverSeesATornController) {
  const RaceResult result = race_swaps({.steps = 50'000, .swaps = 100, .publishers = 2});
  EXPECT_EQ(result.torn, 0);
  EXPECT_EQ(result.bad_samples, 0);
}

}  // namespace
}  // namespace dualis::test
