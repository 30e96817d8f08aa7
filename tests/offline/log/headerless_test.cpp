// Text that is no plain table with a header.
#include "tests/offline/log/rows.hpp"
#include "tests/support/errors.hpp"

namespace dualis {
namespace {

using test::mentions;
using test::read_rows;
using testing::ElementsAre;

const LogOptions by_number{.states = {"2"}, .inputs = {"3"}, .time = "1"};
const LogOptions by_name{.states = {"x"}, .inputs = {"u"}, .time = "t"};

void expect_the_three_rows(const std::string& text, const LogOptions& options) {
  SCOPED_TRACE(text);
  const test::Rows rows = read_rows(text, options);
  EXPECT_THAT(rows.values, ElementsAre(1.5, -2, 7, 0, 0.25, 3));
  EXPECT_EQ(rows.joints, "|--");
  EXPECT_EQ(rows.summary.dt, 0.5);
  EXPECT_EQ(rows.summary.incomplete_rows, 0);
}

TEST(Headerless, ColumnsGoByNumber) {
  for (const char* text :
       {"0 1.5 -2\n0.5 7 0\n1 0.25 3\n", "0,1.5,-2\r\n0.5,7,0\r\n1,0.25,3", "0;1,5;-2\n0,5;7;0\n1;0,25;3\n",
        "0 1,5 -2\n0,5 7 0\n1 0,25 3\n", "0\t1.5\t-2\t\n0.5\t7\t0\t\n1\t0.25\t3\t\n",
        "Rig 7\nGain,5\n\n0,1.5,-2\n0.5,7,0\n1,0.25,3\n", "5,-2\n0,1.5,-2\n0.5,7,0\n1,0.25,3\n",
        "time,x,u\n0,1.5,-2\n0.5,7,0\n1,0.25,3\n", "t_ms,x,u\n0,1.5,-2\n500,7,0\n1000,0.25,3\n",
        "data = [0 1.5 -2;\n0.5 7 0;\n1 0.25 3];\n", "data = [\n0, 1.5, -2;\n0.5, 7, 0;\n1, 0.25, 3;\n];\n",
        "[[0, 1.5, -2],\n [0.5, 7, 0],\n [1, 0.25, 3]]\n", "a:0 b:1.5 c:-2\na:0.5 b:7 c:0\na:1 b:0.25 c:3\n"}) {
    expect_the_three_rows(text, by_number);
  }
  expect_the_three_rows("t,a,u\n0,1.5,-2\n0.5,7,0\n1,0.25,3\n", {.states = {"2"}, .inputs = {"u"}, .time = "t"});
  // An oscilloscope's settings stand beside its first samples.
  expect_the_three_rows("Points,3,,0,1.5,-2,\nSource,CH1,,0.5,7,0,\n,,,1,0.25,3,\n",
                        {.states = {"5"}, .inputs = {"6"}, .time = "4"});
}

TEST(Headerless, ANameWinsOverANumberButARowIsNoHeader) {
  const std::string body = "0,1.5,-2\n0.5,7,0\n1,0.25,3\n";
  expect_the_three_rows("0,1,2\n" + body, {.states = {"1"}, .inputs = {"2"}, .time = "0"});
  expect_the_three_rows("t,3,2\n" + body, {.states = {"3"}, .inputs = {"2"}, .time = "t"});
  expect_the_three_rows("100,101,102\n" + body, {.states = {"101"}, .inputs = {"102"}, .time = "100"});
  const LogOptions untimed{.states = {"1"}, .inputs = {"2"}};
  EXPECT_THAT(read_rows("0,1,2\n7,8,9\n", untimed).values, ElementsAre(8, 9));
  EXPECT_THAT(read_rows("2,1,5\n7,8,9\n", untimed).values, ElementsAre(2, 1, 7, 8));
}

TEST(Headerless, SaysHowToNameTheColumns) {
  EXPECT_THAT(test::refusal([] { read_rows("0 1 2\n1 2 4\n", by_name); }), mentions("no header", "--states 2"));
  EXPECT_THAT(test::refusal([] { read_rows("0 1\n1 2\n", by_number); }), mentions("no column 3", "have 2"));
  EXPECT_THAT(test::refusal([] { read_rows("t:0,x:1,v:2\nt:1,x:1,v:2\n", by_name); }),
              mentions("no column \"u\"", R"("t", "x", "v")"));
}

TEST(Headerless, RowsMayEndInASemicolon) {
  expect_the_three_rows("%t,x,u\n%[s],[m],[N]\n0,1.5,-2;\n0.5,7,0;\n1,0.25,3;\n", by_name);
  expect_the_three_rows("t x u;\n0 1.5 -2 ;\n0.5 7 0 ;\n1 0.25 3 ;\n", by_name);
}

TEST(Headerless, ReadsWhatAnArduinoPrints) {
  for (const char* text :
       {"t:0,x:1.5,u:-2\nt:0.5,x:7,u:0\nt:1,x:0.25,u:3\n",
        "Booting v:2\n5,u:4\nt: 0\tx: 1.5\tu: -2\nu: 0\tx: 7\tt: 0.5\nt: 1\tx: 0.25\tu: 3\n",
        "t = 0  x = 1.5  u = -2\r\nt = 0.5  x = 7  u = 0\r\nt = 1  x = 0.25  u = 3\r\n",
        "10:00:00.000 -> t,x,u\n10:00:00.020 -> 0,1.5,-2\n10:00:00.020 -> 0.5,7,0\n10:00:01.000 -> 1,0.25,3\n",
        "10:00:00.000 -> t:0 x:1.5 u:-2\n10:00:00.020 -> t:0.5 x:7 u:0\n10:00:00.040 -> t:1 x:0.25 u:3\n"}) {
    if (std::string_view(text).starts_with("Booting")) {
      EXPECT_THAT(read_rows(text, by_name).values, ElementsAre(1.5, -2, 7, 0, 0.25, 3));
    } else {
      expect_the_three_rows(text, by_name);
    }
  }
  const LogOptions untimed{.states = {"x"}, .inputs = {"u"}};
  for (const char* broken : {"x:1,u:x:1,u:2,x:3", "x:ovf,u:2", "x:1", "restarting"}) {
    EXPECT_EQ(read_rows(std::string("x:1,u:2\nx:1,u:2\n") + broken + "\nx:1,u:2\nx:1,u:2\n", untimed).joints, "|-|-")
        << broken;
  }
}

TEST(Headerless, TimesMayHaveNoSeparators) {
  expect_the_three_rows("t,x,u\n20240301T235959.5Z,1.5,-2\n20240302T000000Z,7,0\n20240302T010000.5+0100,0.25,3\n",
                        by_name);
}

TEST(Headerless, InputsThatCameFirstMoveUpARow) {
  const test::Rows rows = read_rows("x,u\n1,10\n2,20\n3,30\n,\n4,\n5,50\n6,60\n7,70\n",
                                    {.states = {"x"}, .inputs = {"u"}, .inputs_first = true});
  EXPECT_THAT(rows.values, ElementsAre(1, 20, 2, 30, 5, 60, 6, 70));
  EXPECT_EQ(rows.joints, "|-|-");
}

TEST(Headerless, AFormatThatIsNotReadIsNamedWithTheWayToConvertIt) {
  using namespace std::string_literals;
  const auto refusal = [](const std::string& bytes) { return test::refusal([&] { read_rows(bytes, by_name); }); };
  EXPECT_THAT(refusal("#ROSBAG V2.0\nE\0\0\0"s), mentions("ROS 1 bag", "rostopic echo -p"));
  EXPECT_THAT(refusal("\x89MCAP0\r\n"), mentions("ROS 2 bag", "--csv"));
  EXPECT_THAT(refusal("SQLite format 3\0"s), mentions("ROS 2 bag", "--csv"));
  EXPECT_THAT(refusal("ULog\x01\x12\x35\x01"), mentions("PX4", "ulog2csv"));
  EXPECT_THAT(refusal("PAR1\x15\x04"), mentions("Parquet", "pandas"));
  expect_the_three_rows("PAR1,x,u\n0,1.5,-2\n0.5,7,0\n1,0.25,3\n", {.states = {"x"}, .inputs = {"u"}, .time = "PAR1"});
}

}  // namespace
}  // namespace dualis
