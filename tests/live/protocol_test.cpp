#include "live/link/protocol.hpp"

#include <gmock/gmock.h>
#include <rapidcheck/gtest.h>

#include <array>
#include <cmath>

#include "examples/rig/firmware/dualis_link.h"
#include "live/link/conversation.hpp"

namespace dualis::test {
namespace {

using live::Line;
using testing::ElementsAre;

Line::Kind kind_of(std::string_view text) {
  std::array<double, 2> values{};
  return live::parse_line(text, 1, values).kind;
}

std::string checked_line(std::optional<std::uint32_t> count, double value) {
  std::string room(live::longest_line(1), ' ');
  return std::string(live::format_line(count, {&value, 1}, true, room));
}

TEST(Protocol, TheChecksumIsTheStandardOne) { EXPECT_EQ(live::crc8("123456789"), 0xF4); }

TEST(Protocol, OrdinaryWaysToPrintASampleAreRead) {
  for (const char* text : {"7,1.5", "7,1.5\n", "7,1.5\r\n", "7, +1.5", " 7,15e-1 ", "7,1.5,0.25", "4294967295,1.5"}) {
    std::array<double, 2> values{};
    EXPECT_EQ(live::parse_line(text, 1, values).kind, Line::Kind::sample) << text;
    EXPECT_EQ(values[0], 1.5) << text;
  }
  EXPECT_EQ(kind_of("7,nan"), Line::Kind::sample);
  EXPECT_EQ(kind_of("# hello"), Line::Kind::message);
}

TEST(Protocol, AllElseIsCorrupt) {
  for (const char* text : {"7", "7,", "7,1,2,3", ",1", "-7,1", "7.5,1", "4294967296,1", "7,1x", "7,1,nan", "7,+-1",
                           "7,1e999", "7,0x10", "7,1*00", "7,1*", "7,1\n8,1", "stop,1", "7;1"}) {
    EXPECT_EQ(kind_of(text), Line::Kind::corrupt) << text;
  }
}

TEST(Protocol, AChecksumIsReadInEitherCaseAndCatchesEveryFlippedBit) {
  const std::string line = checked_line(12, 0.625);
  std::string lower = line;
  std::ranges::transform(line, lower.begin(), [](char letter) { return static_cast<char>(std::tolower(letter)); });
  EXPECT_EQ(kind_of(lower), Line::Kind::sample);
  for (std::size_t bit = 0; bit < 8 * (line.size() - 4); ++bit) {
    std::string garbled = line;
    garbled[bit / 8] = static_cast<char>(garbled[bit / 8] ^ (1 << bit % 8));
    EXPECT_NE(kind_of(garbled), Line::Kind::sample) << garbled;
  }
}

RC_GTEST_PROP(Protocol, ALineReadsBackExactly, (std::uint32_t count, double value)) {
  std::array<double, 1> read{};
  const Line line = live::parse_line(checked_line(count, value), 1, read);
  RC_ASSERT(line.checked && line.count == count && read[0] == value);
}

TEST(Protocol, CountsWrap) {
  live::Conversation talk({.dt = 0.01}, false);
  std::array<double, 1> y{}, applied{};
  talk.hear("4294967294,1", {});
  talk.take(y, applied);
  talk.hear("1,2", {});
  EXPECT_EQ(talk.take(y, applied).skipped, 2);
  EXPECT_FALSE(talk.hear("4294967295,3", {}));
  EXPECT_EQ(talk.answer(y), "1,2\n");
}

class Firmware : public testing::Test {
 protected:
  Firmware() { dualis_link_start(&link, 1, 1, &safe, 3); }

  std::string tick(double y = 0) {
    std::string line(DUALIS_LINK_LINE_BYTES(1, 1), ' ');
    line.resize(dualis_link_tick(&link, &y, line.data()));
    return line;
  }
  double input_after(const std::string& bytes) {
    for (const char byte : bytes) dualis_link_take(&link, byte);
    tick();
    return link.input[0];
  }

  double safe = 0.5;
  dualis_link link{};
};

TEST_F(Firmware, ItsNumbersHaveNineDigits) {
  for (const double y : {0.0, 1.0, -1.25e-3, 0.1, 9.9999999999, 123456789.0, -1.23456789e-300, 1.7e308, 100.0}) {
    std::array<double, 2> read{};
    const std::string text = tick(y);
    ASSERT_TRUE(live::parse_line(text, 1, read).checked) << text;
    EXPECT_NEAR(read[0], y, 1e-8 * std::abs(y)) << text;
    EXPECT_EQ(read[1], safe);
  }
  EXPECT_THAT(tick(INFINITY), testing::StartsWith("10,nan,5e-1*"));
}

TEST_F(Firmware, OnlyASoundAnswerToTheLastLineActs) {
  tick();
  EXPECT_EQ(input_after(checked_line(1, -2.2250738585072014e-308) + checked_line(1, 2)), 2);
  EXPECT_EQ(input_after(checked_line(1, 3) + "2,4\n2,5*00\n" + checked_line(2, NAN)), 2);
  EXPECT_EQ(input_after(std::string(500, '3') + checked_line(3, 6)), 2);
  EXPECT_EQ(input_after(checked_line(4, 7)), 7);
}

TEST_F(Firmware, ItsWatchdogAppliesTheSafeInput) {
  tick();
  const std::vector inputs{input_after(checked_line(1, 2)), input_after(""), input_after(""), input_after("")};
  EXPECT_THAT(inputs, ElementsAre(2, 2, 2, safe));
}

TEST_F(Firmware, AStopHoldsUntilTheNextRun) {
  tick();
  EXPECT_EQ(input_after(checked_line(std::nullopt, -1)), -1);
  for (int period = 0; period < 5; ++period) EXPECT_EQ(input_after(""), -1);
  EXPECT_EQ(input_after(checked_line(7, 1)), 1);
}

}  // namespace
}  // namespace dualis::test
