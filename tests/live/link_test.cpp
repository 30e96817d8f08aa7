#include <gmock/gmock.h>

#include <future>

#include "tests/live/small_rig.hpp"
#include "tests/live/wires.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/files.hpp"

namespace dualis::test {
namespace {

using live::Arrival;
using live::LinkCounts;
using rt::Ending;

// Each test runs over UDP and over a serial port.
class Lines : public testing::TestWithParam<bool> {
 protected:
  // Says some lines and then a sound one, and waits for that.
  Arrival exchange(const std::vector<std::string>& lines, double last) {
    for (const std::string& line : lines) wire.say(line);
    Arrival arrival;
    for (int slice = 0; slice < 2000 && y != last; ++slice) {
      arrival = link->receive({&y, 1}, {&applied, 1});
      if (arrival.kind == Arrival::Kind::measurement) seen.push_back(y);
    }
    return arrival;
  }
  std::string answer(double input) {
    link->send({&input, 1});
    return wire.hear();
  }
  std::future<live::DriveResult> start_drive() {
    return std::async([this] { return live::drive(rig, *link, {.record = folder / "log.csv"}); });
  }
  void trade(int first, int count) {
    for (int n = first; n < first + count; ++n) {
      wire.say(std::to_string(n) + ",1\n");
      ASSERT_EQ(wire.hear(), std::to_string(n) + ",0\n");
    }
  }
  [[nodiscard]] std::ptrdiff_t logged_rows() const {
    return std::ranges::count(contents(folder / "log.csv"), '\n') - 1;
  }

  Wire wire = GetParam() ? Wire::udp() : Wire::serial();
  live::Rig rig = small_rig(wire.address);
  std::unique_ptr<live::Link> link = live::open_link(rig);
  double y = 0, applied = 0;
  std::vector<double> seen;
  Scratch folder;
};
INSTANTIATE_TEST_SUITE_P(Link, Lines, testing::Bool(), [](const auto& info) { return info.param ? "udp" : "serial"; });

TEST_P(Lines, AnAnswerHasItsLinesCountAndLostLinesAreSkipped) {
  exchange({"10,1.5\r\n"}, 1.5);
  EXPECT_EQ(answer(-0.25), "10,-0.25\n");
  const Arrival arrival = exchange({"14,2.5,-0.2\n"}, 2.5);
  EXPECT_EQ(arrival.skipped, 3);
  EXPECT_TRUE(arrival.has_applied);
  EXPECT_EQ(applied, -0.2);
  EXPECT_EQ(link->counts(), LinkCounts());
}

TEST_P(Lines, BadLinesAreCountedAndNeverActedOn) {
  exchange({"10,1\n"}, 1);
  exchange({"10,7\n", "9,7\n", "11,\n", "11,7" + std::string(live::max_line_bytes, '0') + "\n", "11,7\xFF\x01\n",
            "11,7*00\n", "900000,7\n", "11,2\n"},
           2);
  EXPECT_THAT(seen, testing::ElementsAre(1, 2));
  EXPECT_EQ(link->counts(), (LinkCounts{.corrupt = 5, .repeated = 1, .late = 1}));
}

TEST_P(Lines, OnlyTheNewestOfThoseThatWaitIsAnswered) {
  exchange({"1,1\n"}, 1);
  if (GetParam()) {
    for (int n = 2; n < 30; ++n) wire.say(std::to_string(n) + ",7\n");
  }
  exchange({GetParam() ? "30,2\n" : "2,7\n3,7\n30,2\n"}, 2);
  EXPECT_THAT(seen, testing::ElementsAre(1, 2));
  EXPECT_EQ(answer(1), "30,1\n");
}

TEST_P(Lines, AfterOneChecksumALineThatWasCutShortIsNoticed) {
  exchange({"1,1*4F\n"}, 1);
  EXPECT_EQ(answer(1), "1,1*4F\n");
  exchange({"2,7.2\n", "2,2*FB\n"}, 2);
  EXPECT_THAT(seen, testing::ElementsAre(1, 2));
  EXPECT_EQ(link->counts().corrupt, 1);
}

TEST_P(Lines, MessagesArePassedOn) {
  exchange({"#ready\n", "1,1\n"}, 1);
  EXPECT_EQ(link->next_message(), "ready");
  EXPECT_EQ(link->next_message(), std::nullopt);
}

TEST_P(Lines, SilenceEndsTheRunWithTheSafeInputAndAWholeLog) {
  rig.timeout = 1;
  auto run = start_drive();
  trade(0, 5);
  EXPECT_EQ(wire.hear(), "stop,0.25\n");
  if (GetParam()) {
    EXPECT_EQ(wire.hear(), "stop,0.25\n");
  }
  EXPECT_EQ(run.get().run.ending, Ending::silence);
  EXPECT_EQ(logged_rows(), 5);
}

TEST_P(Lines, AMachineThatRestartsEndsTheRun) {
  rig.timeout = 1;
  auto run = start_drive();
  trade(5000, 3);
  std::string heard;
  for (int n = 0; heard.empty(); ++n) {
    wire.say(std::to_string(n) + ",1\n");
    heard = wire.hear(10);
  }
  EXPECT_EQ(heard, "stop,0.25\n");
  EXPECT_THAT(run.get().failure, mentions("may have restarted"));
}

TEST_P(Lines, AMachineAtAnotherRateEndsTheRun) {
  rig.dt = 1;
  auto run = start_drive();
  int n = 0;
  do {
    wire.say(std::to_string(n++) + ",1\n");
  } while (!wire.hear().starts_with("stop") && n < 1000);
  EXPECT_EQ(run.get().run.ending, Ending::wrong_rate);
  EXPECT_LT(n, 10);
}

TEST(Link, OverUdpASecondSenderIsIgnored) {
  Wire machine = Wire::udp();
  Wire intruder = Wire::to_port(machine.peer_port());
  const auto link = live::open_link(small_rig(machine.address));
  double y = 0;
  for (const auto& [wire, line] : {std::pair{&machine, "1,1\n"}, {&intruder, "2,7\n"}}) {
    wire->say(line);
    link->receive({&y, 1}, {});
  }
  link->stop({&y, 1});
  EXPECT_EQ(machine.hear(), "stop,1\n");
  EXPECT_EQ(intruder.hear(0), "");
  EXPECT_EQ(link->counts().foreign, 1);
}

TEST(Link, OverUdpOnlyTheNamedPeerIsHeardAndOnlyOnTheGivenAddress) {
  Wire stranger = Wire::udp();
  Wire machine = Wire::to_port(stranger.peer_port());
  live::Udp address = std::get<live::Udp>(machine.address);
  const auto elsewhere = live::open_link(small_rig(live::Udp{"127.0.0.2:" + std::to_string(machine.peer_port())}));
  address.peer = "127.0.0.1:" + std::to_string(machine.own_port());
  const auto link = live::open_link(small_rig(address));
  stranger.say("1,7\n");
  machine.say("1,1\n");
  double y = 0;
  EXPECT_EQ(elsewhere->receive({&y, 1}, {}).kind, Arrival::Kind::nothing);
  link->receive({&y, 1}, {});
  EXPECT_EQ(y, 1);
  EXPECT_THAT(refusal([&] { live::open_link(small_rig(address)); }), mentions("cannot listen", "in use"));
}

TEST(Link, ASerialLineMayComeInPiecesAndAnUnpluggedPortEndsTheRun) {
  Wire wire = Wire::serial();
  const live::Rig rig = small_rig(wire.address);
  const auto link = live::open_link(rig);
  auto run = std::async([&] { return live::drive(rig, *link); });
  wire.say("1,");
  EXPECT_EQ(wire.hear(30), "");
  wire.say("1\n");
  EXPECT_EQ(wire.hear(), "1,0\n");
  wire.unplug();
  EXPECT_THAT(run.get().failure, mentions("after 1 steps", "unplugged"));
}

TEST(Link, ACommandThatDiesEndsTheRunAndIsNamed) {
  const auto failure_of = [](const std::string& script) {
    return live::drive(small_rig(live::Command{{"sh", "-c", script}})).failure;
  };
  EXPECT_THAT(failure_of("echo 1,1; read answer; exit 3"), mentions("after 1 steps", "status 3"));
  EXPECT_THAT(failure_of("echo 1,1; read answer; kill -KILL $$"), mentions("signal 9"));
}

TEST(Link, ACommandGetsTheSafeInputAndItsArgumentsAsTheyAre) {
  const Scratch folder;
  const std::string script = R"(echo 1,1; read answer; read last; echo "$0 $last" > told)";
  live::drive(small_rig(live::Command{{"sh", "-c", script, "$(touch x); *"}, folder.path()}), {.steps = 1});
  EXPECT_EQ(contents(folder / "told"), "$(touch x); * stop,0.25\n");
}

TEST(Link, WhatCannotBeOpenedIsNamed) {
  const auto why = [](const live::Address& address) { return refusal([&] { live::open_link(small_rig(address)); }); };
  EXPECT_THAT(why(live::Command{{"no-such-program --flag"}}), mentions("cannot start", "no-such-program --flag"));
  EXPECT_THAT(why(live::Serial{"/dev/null"}), mentions("not a serial port"));
  EXPECT_THAT(why(live::Plugin{"absent.so"}), mentions("cannot load", "absent.so"));
}

}  // namespace
}  // namespace dualis::test
