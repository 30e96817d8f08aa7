#include "tests/offline/log/rows.hpp"
#include "tests/support/encodings.hpp"
#include "tests/support/errors.hpp"
#include "tests/support/files.hpp"

namespace dualis {
namespace {

using test::mentions;
using test::Rows;
using testing::ElementsAre;

const LogOptions timed{.states = {"x"}, .inputs = {"u"}, .time = "t"};
const LogOptions untimed{.states = {"x"}, .inputs = {"u"}};

Rows read(const std::string& bytes, const LogOptions& options = timed) { return test::read_rows(bytes, options); }

std::string error(const std::string& bytes, const LogOptions& options = timed) {
  return test::refusal([&] { read(bytes, options); });
}

std::string with_times(const std::vector<std::string>& times, const std::string& name = "t") {
  std::string text = name + ";x;u\n";
  for (const std::string& time : times) text += time + ";1;2\n";
  return text;
}

TEST(Log, OrdinaryVariantsReadLikeTheCleanFile) {
  const std::string body = "0,1.5,-2\n0.5,1234.5,0\n1,0.25,3\n";
  const std::u16string wide = u"t\tx\tu\r\n0\t1.5\t-2\r\n0.5\t1234.5\t0\r\n1\t0.25\t3\r\n";
  const std::vector<std::string> variants{
      "t,x,u\n" + body,
      "# rig 7\n# columns: t x u\n\nt,x,u\n# begin\n" + body + "# end\n",
      "\"Step test of x u t\nOperator,Ann\nGain,5\n,,\nt,x,u\ns,m,N\n" + body,
      "# t x u\n" + body,
      "%t,x,u\n" + body,
      "sep=,\n T , X , U \n" + body,
      "\xEF\xBB\xBFt,x,u\r\n0,1.5,-2\r\n\r\n0.5,1234.5,0\r\n,,\r\n1,0.25,3",
      "t,x,u\r0,1.5,-2\r0.5,1234.5,0\r1,0.25,3\r",
      ",u,\"a, b\",t,x,\n7,-2,\"c, \"\"d\"\"\ne\",0,1.5,\n8,0,5\" pipe,0.5,1234.5,\n9,3,\xB0,1,0.25,\n",
      "t,x,u,note\n0,1.5,-2\n0.5,1234.5,0,hot, then cold\n1,0.25,3,,,\n",
      "t;x;u\n0;1,5;-2\n0,500;1.234,5;0\n1;0,25;3\n",
      "\"t\",\"x\",\"u\"\n\"0\",\"1,5\",\"-2\"\n\"0,5\",\"1 234,5\",\"0\"\n\"1\",\"0,25\",\"3\"\n",
      "t,x,u\n0,+1.5,\u22122\n.5,\"1,234.5\",1e-999\n1.,2.5D-01,3E0\n",
      "  t      x   u\n  0    1.5  -2\n0.5 1234.5   0\n  1   0.25   3 \n",
      "t  set point  x  u\n0 9 1.5 -2\n0.5 9 1234.5 0\n1 9 0.25 3\n",
      "t|x|u\n0|1.5|-2\n0.5|1234.5|0\n1|0.25|3\n",
      "t x u\n2024-03-01 12:00:00 1.5 -2\n2024-03-01 12:00:00.5 1234.5 0\n2024-03-01 12:00:01 0.25 3\n",
      test::utf16(u"\uFEFF" + wide, false),
      test::utf16(wide, true)};
  for (const std::string& variant : variants) {
    SCOPED_TRACE(variant);
    const Rows rows = read(variant);
    EXPECT_THAT(rows.values, ElementsAre(1.5, -2, 1234.5, 0, 0.25, 3));
    EXPECT_EQ(rows.joints, "|--");
    EXPECT_EQ(rows.summary.dt, 0.5);
    EXPECT_EQ(rows.summary.rows, 3);
  }
}

TEST(Log, NamesMatchExactlyFirstAndThenLoosely) {
  EXPECT_THAT(read("X,x,U\n1,2,3\n", untimed).values, ElementsAre(2, 3));
  EXPECT_THAT(read("T (\xB0\x43),'-u\n1,2\n", {.states = {"t(°C)"}, .inputs = {"-u"}}).values, ElementsAre(1, 2));
  EXPECT_THAT(error("x,x,u\n1,2,3\n", untimed), mentions("line 1", "more than one column is called \"x\""));
}

TEST(Log, AMistypedNameGetsTheNearestAndTheList) {
  EXPECT_EQ(error("My rig, day 2\ntime,angle,torque\ns,rad,Nm\n0,1,2\n", {.states = {"angel"}, .inputs = {"torqe"}}),
            R"(log, line 2: there is no column "angel". The nearest name is "angle". )"
            R"(The columns are "time", "angle", "torque")");
  EXPECT_THAT(error("0,1,2\n1,2,3\n"), mentions("no header"));
  EXPECT_THAT(error(""), mentions("empty"));
  EXPECT_THAT(error("t,x,u\n"), mentions("0 rows"));
}

TEST(Log, DateTimesGiveThePeriodAcrossMidnight) {
  const std::vector<std::vector<std::string>> spellings{
      {"2024-02-29T23:59:59.5Z", "2024-03-01T01:00:00+01:00", "2024-02-29T18:30:00.500-0530"},
      {"2023/12/31 23:59:59,5", "2024/01/01 00:00:00", "2024/01/01 00:00:00,5"},
      {"01.02.2024 23:59:59.5", "02.02.2024 00:00:00", "02.02.2024 00:00:00.5"},
      {"1/2/24 11:59:59.5 PM", "1/3/24 12:00:00 AM", "1/3/24 12:00:00.5 AM"},
      {"31-Jan-2024 23:59:59.5", "Thu, February 1st, 2024 00:00:00 UTC", "01 Feb 2024 00:00:00.5"},
      {"23:59:59.5", "00:00:00", "0:00:00.5"},
      {"59:59.5", "00:00.0", "00:00.5"},
      {"0 days 23:59:59.500000", "1 days 00:00:00", "1 day, 0:00:00.5"},
      {"1709251199.5", "1709251200", "1709251200.5"}};
  for (const std::vector<std::string>& times : spellings) {
    const Rows rows = read(with_times(times));
    EXPECT_EQ(rows.joints, "|--") << times[0];
    EXPECT_EQ(rows.summary.dt, 0.5) << times[0];
  }
  EXPECT_THAT(error(with_times({"12:30", "12:31"})), mentions("line 2", "\"12:30\"", "12:00:00.5"));
  EXPECT_THAT(error(with_times({"2024-02-30 12:00:00"})), mentions("2024-02-30"));
}

TEST(Log, TheUnitOfTimeComesFromItsNameOrAnOption) {
  for (const auto& [name, period] : {std::pair{"t_ms", 0.02},
                                     {"Time (µs)", 2e-5},
                                     {"timeMs", 0.02},
                                     {"millis", 0.02},
                                     {"t [min]", 1200.0},
                                     {"items", 20.0}}) {
    EXPECT_EQ(read(with_times({"0", "20", "40"}, name), {.states = {"x"}, .inputs = {"u"}, .time = name}).summary.dt,
              period)
        << name;
  }
  const std::string epoch = with_times({"1709251200000", "1709251200020"});
  EXPECT_THAT(error(epoch), mentions("--time-unit"));
  EXPECT_EQ(read(epoch, {.states = {"x"}, .inputs = {"u"}, .time = "t", .time_unit = 1e-3}).summary.dt, 0.02);
}

TEST(Log, NoPairCrossesABreakInTime) {
  const Rows rows = read(with_times({"0", "5", "6", "7", "9", "10", "10", "11", "0", "1", "2"}));
  EXPECT_EQ(rows.joints, "||--|-|-|--");
  EXPECT_TRUE(rows.summary.gaps == 2 && rows.summary.backward_steps == 2 && rows.summary.dt == 1.0);
  EXPECT_EQ(rows.summary.first_time_break, "log, line 3");
  EXPECT_EQ(read(with_times({"5", "4", "3", "2", "1"})).joints, "|----");
  EXPECT_THAT(error(with_times({"0", "0", "0", "1", "1", "1"})), mentions("too coarse", "--dt"));
}

TEST(Log, NoPairCrossesAMissingValue) {
  for (const char* bad : {"1,,5", "NaN,2,5", "1,-nan,5", "#DIV/0!,2,5", "1,#N/A,5", "# 1,2,5", "1,null,5", "1,2",
                          "restarting...", "Total,2,5"}) {
    const Rows rows = read(std::string("x,u,other\n1,2,3\n1,2,3\n") + bad + "\n1,2,3\n1,2,3\n", untimed);
    EXPECT_EQ(rows.joints, "|-|-") << bad;
    EXPECT_EQ(rows.summary.incomplete_rows, 1);
    EXPECT_EQ(rows.summary.first_incomplete, "log, line 4");
  }
  EXPECT_EQ(read("x,u\n1,2\n3,4.5e-", untimed).summary.incomplete_rows, 1);
}

TEST(Log, NoPairCrossesRunsHeadersOrLogs) {
  EXPECT_EQ(read("r,x,u\na,1,2\na,1,2\nb,1,2\nb,1,2\n", {.states = {"x"}, .inputs = {"u"}, .run = "r"}).joints, "|-|-");
  const Rows joined = read("x,u\n1,2\n3,4\n\xEF\xBB\xBFu,x\n6,5\n8,7\n", untimed);
  EXPECT_EQ(joined.joints, "|-|-");
  EXPECT_THAT(joined.values, ElementsAre(1, 2, 3, 4, 5, 6, 7, 8));

  const test::Scratch folder;
  const auto first = folder.write("a", with_times({"0", "1", "2", "3", "4"}));
  const auto joints = [&](const std::vector<std::string>& times) {
    LogReader reader = read_logs({first, folder.write("b", with_times(times))}, timed);
    std::string text;
    while (const auto sample = reader.next()) text += sample->follows ? '-' : '|';
    return text;
  };
  EXPECT_EQ(joints({"5", "6"}), "|----|-");
  EXPECT_THAT(test::refusal([&] { joints({"0", "2", "4", "6", "8"}); }), mentions("period is 2 s", "was 1 s"));
}

TEST(Log, RefusesWhatCouldBeMisread) {
  EXPECT_THAT(error("x,u\n1,2 mV\n3,4 V\n", untimed), mentions("log, line 3", "\"u\" holds \"4 V\"", "mV"));
  EXPECT_THAT(error("x,u\n1,2\ninf,4\n", untimed), mentions("line 3", "\"inf\"", "finite"));
  EXPECT_THAT(error("x,u\n1,5,2,5\n", untimed), mentions("4 cells", "2 names", "decimal comma"));
  EXPECT_THAT(error("x;u\n1.2.3;4\n", untimed), mentions("\"1.2.3\""));
}

TEST(Log, OtherNumbersOrAnOptionSettleThousands) {
  EXPECT_THAT(read("x\tu\n1,234\t0,5\n", untimed).values, ElementsAre(1.234, 0.5));
  EXPECT_THAT(read("x\tu\n1,234\t0.5\n", untimed).values, ElementsAre(1234, 0.5));
  EXPECT_THAT(read("x;u\n1.234;0,5\n", untimed).values, ElementsAre(1234, 0.5));
  const std::string doubtful = "x\tu\n1,234\t5\n";
  EXPECT_THAT(error(doubtful, untimed), mentions("\"1,234\"", "--decimal"));
  EXPECT_THAT(read(doubtful, {.states = {"x"}, .inputs = {"u"}, .decimal = DecimalMark::point}).values,
              ElementsAre(1234, 5));

  std::string late = "x;u\n1.234;5\n";
  for (int i = 0; i < 50'000; ++i) late += "1;2\n";
  EXPECT_THAT(error(late + "0,5;1\n", untimed), mentions("\"1.234\"", "--decimal"));
}

TEST(Log, StatesItsLimits) {
  EXPECT_THAT(error("x,u\n1,2\n" + std::string(max_log_line_bytes + 1, '1'), untimed),
              mentions("line 3", "1048576 bytes"));
  EXPECT_THAT(error("x,u" + std::string(max_log_columns - 1, ',') + "\n1,2\n", untimed), mentions("16384 columns"));
  EXPECT_EQ(read("x,u" + std::string(max_log_columns - 2, ',') + "\n1,2\n", untimed).joints, "|");
  EXPECT_THAT(error("x,u\n" + std::string(2000, '\n') + "1,2\n", untimed), mentions("1000 lines"));
}

}  // namespace
}  // namespace dualis
