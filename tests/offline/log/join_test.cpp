// Signals with times of their own. Measurement k is k, and the input that follows it is 100 + k.
#include <fmt/format.h>

#include <functional>
#include <list>
#include <random>

#include "tests/offline/log/rows.hpp"
#include "tests/support/errors.hpp"

namespace dualis {
namespace {

using test::mentions;
using test::Rows;

using Files = std::vector<std::pair<std::string, std::string>>;  // Names and texts.

const LogOptions topics{.states = {"x"}, .inputs = {"u"}, .time = "t"};

Rows read_files(const Files& files, const LogOptions& options = topics) {
  std::list<std::istringstream> streams;
  std::vector<LogSource> sources;
  for (const auto& [name, text] : files) sources.push_back({name, &streams.emplace_back(text)});
  return test::read_rows(LogReader(sources, options));
}

// The header, and a line for each number below `count`.
std::string table(const std::string& header, int count, const std::function<std::string(int)>& line) {
  std::string text = header + "\n";
  for (int k = 0; k < count; ++k) text += line(k);
  return text;
}

std::string cells(double time, double value) { return fmt::format("{},{}\n", time, value); }

std::string measured(int count = 40) {
  return table("t,x", count, [](int k) { return cells(k, k); });
}

std::string commanded(double shift, int count = 40) {
  return table("t,u", count, [=](int k) { return cells(k + shift, 100 + k); });
}

void expect_paired(const Rows& rows, std::size_t count) {
  ASSERT_EQ(rows.values.size(), 2 * count);
  for (std::size_t i = 0; i < count; ++i) ASSERT_EQ(rows.values[2 * i + 1], 100 + rows.values[2 * i]) << i;
}

std::ptrdiff_t runs_in(const Rows& rows) { return std::ranges::count(rows.joints, '|'); }

TEST(Join, AnInputTakesTheValueThatItHoldsForMostOfThePeriod) {
  for (const double shift : {-0.4, -0.01, 0.0, 0.01, 0.4}) {
    const Rows rows = read_files({{"u.csv", commanded(shift)}, {"x.csv", measured()}});
    expect_paired(rows, 40);
    EXPECT_EQ(runs_in(rows), 1);
    EXPECT_EQ(rows.summary.dt, 1);
    EXPECT_THAT(rows.summary.joins.at(0), mentions("u.csv and x.csv", "times of \"x\"", "every 1 s"));
  }
  expect_paired(
      read_files({{"x", measured()},
                  {"u", table("t,u", 200, [](int k) { return cells(0.2 * k + 0.05, 100 + std::floor(k / 5.0)); })}}),
      40);
}

TEST(Join, ASlowInputIsHeldAndOneThatNeverRestsIsAveraged) {
  const Rows slow = read_files({{"x", measured()}, {"u", table("t,u", 10, [](int k) { return cells(4 * k, k); })}});
  ASSERT_EQ(slow.joints.size(), 40U);
  for (std::size_t k = 0; k < 40; ++k) EXPECT_EQ(slow.values[2 * k + 1], k / 4);

  const Rows fast = read_files({{"x", measured()}, {"u", table("t,u", 160, [](int k) { return cells(k / 4.0, k); })}});
  EXPECT_EQ(fast.values.at(2 * 10 + 1), 41.5);
  EXPECT_THAT(fast.summary.joins.at(1), mentions("In 40 periods", "mean"));

  const Rows steps = read_files({{"x", measured()}, {"u", "t,u\n0,1\n2,5\n3,1\n30,7\n"}});
  EXPECT_EQ(steps.joints.size(), 40U);
  EXPECT_EQ(steps.values.at(2 * 20 + 1), 1);
}

TEST(Join, TheSlowestMeasurementSetsTheGrid) {
  const Rows rows = read_files({{"fast", table("t,y", 400, [](int k) { return cells(k / 10.0 + 0.01, k); })},
                                {"x", measured()},
                                {"u", commanded(0)}},
                               {.states = {"y", "x"}, .inputs = {"u"}, .time = "t"});
  ASSERT_EQ(rows.joints.size(), 40U);
  for (std::size_t k = 0; k < 40; ++k) EXPECT_EQ(rows.values[3 * k], 10 * rows.values[3 * k + 1]);
}

TEST(Join, StaleValuesAndLostMeasurementsBreakTheRun) {
  const auto without = [](const char* header, int from, int to, int offset) {
    return table(header, 40, [=](int k) { return k >= from && k < to ? "" : cells(k, offset + k); });
  };
  const Rows stale = read_files({{"x", measured()}, {"u", without("t,u", 20, 23, 100)}});
  expect_paired(stale, 37);
  EXPECT_EQ(runs_in(stale), 2);
  EXPECT_EQ(stale.summary.stale_rows, 3);
  EXPECT_EQ(stale.summary.first_stale, "x, line 22");

  const Rows lost = read_files({{"x", without("t,x", 20, 21, 0)}, {"u", commanded(0)}});
  expect_paired(lost, 39);
  EXPECT_EQ(lost.joints.find('|', 1), 20U);

  const Rows other = read_files({{"x", measured()}, {"y", without("t,y", 20, 21, 0)}, {"u", commanded(0)}},
                                {.states = {"x", "y"}, .inputs = {"u"}, .time = "t"});
  EXPECT_EQ(other.summary.stale_rows, 1);
}

TEST(Join, MessagesThatArriveLateKeepTheirPlace) {
  std::mt19937 bits(1);
  double last = 0;
  const std::string late = table("t,x", 2000, [&](int k) {
    const double delay = bits() % 20 == 0 && k > 7 && k < 1990 ? 1.8 : 0.001 * static_cast<double>(bits() % 100);
    return cells(last = std::max(k + delay, last + 0.001), k);
  });
  const Rows rows = read_files({{"x", late}, {"u", commanded(0, 2000)}});
  expect_paired(rows, 2000);
  EXPECT_EQ(runs_in(rows), 1);
  EXPECT_THAT(rows.summary.joins.back(), mentions("Evened out"));
}

TEST(Join, ARowForEachMessageIsJoinedToo) {
  const std::vector<std::function<std::string(int)>> writers{
      [](int k) { return fmt::format("{0},{0},,\n{1},,{2},\n", k, k + 0.02, 100 + k); },
      [](int k) { return fmt::format("{0},{0}\n{1},,{2}\n", k, k + 0.02, 100 + k); },
      [](int k) { return fmt::format("{1},,{2},\n{0},{0},,\n", k, k + 0.02, 100 + k); },
      [](int k) {
        return fmt::format("{0},{0},{1},\n", k, 100 + k) + (k % 10 == 0 ? fmt::format("{},,,5\n", k + 0.5) : "");
      }};
  for (const auto& writer : writers) {
    const Rows rows = read_files({{"log", table("t,x,u,other", 3000, writer)}});
    expect_paired(rows, 3000);
    EXPECT_EQ(runs_in(rows), 1);
  }
  // Another topic has the first rows to itself, and the clock starts again.
  const std::string body = table("", 40, writers[0]);
  const Rows twice = read_files(
      {{"log", table("t,x,u,other", 1500, [](int k) { return fmt::format("{},,,1\n", k - 1500); }) + body + body}});
  expect_paired(twice, 80);
  EXPECT_EQ(runs_in(twice), 2);
}

TEST(Join, ATableWithHolesIsNotJoined) {
  const Rows rows =
      read_files({{"log", table("t,x,u", 100, [](int k) {
                     return k % 4 == 3 ? fmt::format("{0},{0},\n", k) : fmt::format("{0},{0},{1}\n", k, 100 + k);
                   })}});
  expect_paired(rows, 75);
  EXPECT_EQ(rows.summary.incomplete_rows, 25);
  EXPECT_TRUE(rows.summary.joins.empty());
}

TEST(Join, ColumnsMayBeNamedByTheirFiles) {
  const Files channels{{"scope/C1.csv", table("Time,Ampl", 40, [](int k) { return cells(k, k); })},
                       {"scope/C2.csv", table("t_ms,Ampl", 40, [](int k) { return cells(1000 * k, 100 + k); })}};
  expect_paired(read_files(channels, {.states = {"C1.csv:Ampl"}, .inputs = {"scope/C2.csv:Ampl"}, .time = "Time,t_ms"}),
                40);
  expect_paired(read_files(channels, {.states = {"C1:2"}, .inputs = {"C2:2"}, .time = "1"}), 40);
  EXPECT_THAT(read_files({{"a", "x,a:x,u\n1,2,3\n"}}, {.states = {"a:x"}, .inputs = {"a:u"}}).values,
              testing::ElementsAre(2, 3));

  const Files bare{{"x", table("", 40, [](int k) { return fmt::format("{}\n", k); })},
                   {"u", table("u", 40, [](int k) { return fmt::format("{}\n", 100 + k); })}};
  expect_paired(read_files(bare, {.states = {"x:1"}, .inputs = {"u"}, .dt = 0.1}), 40);
}

TEST(Join, EachSetOfFilesIsARunOfItsOwn) {
  const std::string whole = table("t,x,u", 40, [](int k) { return fmt::format("{0},{0},{1}\n", k, 100 + k); });
  const Rows rows = read_files(
      {{"x1", measured()}, {"x2", measured(30)}, {"all", whole}, {"u1", commanded(0)}, {"u2", commanded(0, 30)}});
  expect_paired(rows, 110);
  EXPECT_EQ(rows.summary.runs, 3);
}

TEST(Join, SaysWhyFilesDoNotGoTogether) {
  const auto refusal = [](const Files& files, const LogOptions& options = topics) {
    return test::refusal([&] { read_files(files, options); });
  };
  const Files pair{{"a", measured()}, {"b", commanded(0, 30)}};
  EXPECT_THAT(refusal({{"a", measured()}, {"b", commanded(1000)}}),
              mentions("no time in common", "b goes from 1000 to 1039 s"));
  EXPECT_THAT(refusal({{"a", measured()}, {"b", commanded(0) + "40,(6)\n"}}), mentions("b, line 42", "(6)"));
  EXPECT_THAT(refusal(pair, {.states = {"x"}, .inputs = {"u"}}), mentions("needs --time"));
  EXPECT_THAT(refusal(pair, {.states = {"x"}, .inputs = {"u"}, .dt = 1}), mentions("40 rows", "30", "--time"));
  EXPECT_THAT(refusal(pair, {.states = {"x"}, .inputs = {"v"}, .time = "t"}),
              mentions("no column \"v\"", R"("t", "x")"));
  EXPECT_THAT(
      refusal({{"a", "t,x,y\n0,1,2\n"}, {"b", "t,y,u\n0,1,2\n"}}, {.states = {"x", "y"}, .inputs = {"u"}, .time = "t"}),
      mentions("\"b:y\""));
}

TEST(Join, ValuesThatShareAStampAreSpreadOverItOrCounted) {
  const auto stamped = [](const std::string& header, int first, int sharing) {
    return table(header, 200, [=](int k) { return cells(k - k % sharing, first + k); });
  };
  for (const auto& [for_x, for_u] : {std::pair{50, 50}, {1, 50}, {50, 1}}) {
    const Files files{{"x.csv", stamped("t,x", 0, for_x)}, {"u.csv", stamped("t,u", 100, for_u)}};
    expect_paired(read_files(files), 200);
  }
  const Rows rows = read_files({{"x.csv", measured()}, {"u.csv", "t,u\n0,7\n" + commanded(0).substr(4)}});
  expect_paired(rows, 40);
  EXPECT_THAT(rows.summary.joins, testing::Contains(mentions("Left out 1 value,")));
}

TEST(Join, AMeasurementThatIsWrittenOnChangeGivesNoPeriod) {
  const auto level = [](int k) { return std::round(5 * std::sin(0.1 * k)); };
  const std::string changes =
      table("t,x", 900, [&](int k) { return k > 0 && level(k) == level(k - 1) ? "" : cells(k, level(k)); });
  EXPECT_THAT(test::refusal([&] {
                read_files({{"x.csv", changes}, {"u.csv", commanded(0, 900)}});
              }),
              mentions("x.csv", "only when it changes"));
}

TEST(Log, RowsThatAreNewestFirstComeInTheirOrderOfTime) {
  const std::string newest_first =
      table("t,x,u", 300, [](int k) { return fmt::format("{},{},{}\n", 9 - k / 60, 299 - k, 399 - k); });
  expect_paired(test::read_rows(newest_first, topics), 300);
}

}  // namespace
}  // namespace dualis
