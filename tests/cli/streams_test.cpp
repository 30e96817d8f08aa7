#include "tests/support/command.hpp"

namespace dualis::test {
namespace {

using Streams = CommandTest;

// It warns that no such core exists.
const std::string warning_run = "dualis run $E/motor/scenario.toml --strategy rough --dither 1 --steps 5 --core 1000";

TEST_F(Streams, ALogOnStandardOutputIsAddedToWhatTheFileHolds) {
  output("seq 2001 > all.csv; " + warning_run + " --record - >> all.csv");
  EXPECT_EQ(output("wc -l < all.csv; sed -n 2001,2002p all.csv"), "2007\n2001\ntime,run,angle,speed,volts\n");
}

TEST_F(Streams, AStandardErrorThatIsFullOrClosedChangesNeitherStatusNorFiles) {
  for (const std::string broken : {" 2>/dev/full", " 2>&-", " 2>&- <&-"}) {
    const std::string broken_run = warning_run + broken;
    EXPECT_EQ(output(broken_run + " --record log.csv >/dev/null; echo $?; wc -l < log.csv"), "0\n6\n");
    EXPECT_EQ(output(broken_run + " --record - | wc -l"), "6\n");
    EXPECT_EQ(run("dualis fit absent.csv --states x --inputs u -o m.json" + broken).status, 2);
  }
}

TEST_F(Streams, AClosedStandardOutputIsAFailureAndNotPartOfTheLog) {
  EXPECT_THAT(complaint(1, warning_run + " --record log.csv >&-"), mentions("standard output"));
  EXPECT_EQ(output("wc -l < log.csv"), "6\n");
}

TEST_F(Streams, ALimitOnTheSizeOfFilesIsAnErrorThatLeavesNoDraft) {
  output("dualis design $F/paper-model.json --q 1,1 --r 100,100 -o c.json && mkdir out");
  EXPECT_THAT(complaint(1, "ulimit -f 2; dualis export c.json -o out"), mentions("too large"));
  EXPECT_EQ(output("ls -A out"), "");
}

TEST_F(Streams, ALogThatCannotBeWrittenIsReportedWhileTheLoopRuns) {
  const Outcome outcome = interrupt("dualis run $E/motor/scenario.toml --strategy rough --record /dev/full 2>err",
                                    "grep -qs 'No space' err && touch seen", "QUIT");
  EXPECT_EQ(outcome.status, 1);
  EXPECT_TRUE(std::filesystem::exists(folder / "seen"));
}

// Neither the data nor the trial would end for many minutes.
TEST_F(Streams, ASignalEndsTrialsInTheMiddleOfOne) {
  for (const std::string sizes : {"data = {steps = 100000000, runs = 10, input_std = 1}\nschedule.horizon = 10",
                                  "data = {steps = 100, input_std = 1}\nschedule.horizon = 1000000000"}) {
    folder.write("m.json", R"({"A": [[0.5]], "B": [[1]]})");
    folder.write("s.toml", "plant.model = \"m.json\"\ncost = {q = 1, r = 1}\n" + sizes + "\n");
    const Outcome outcome = interrupt("rm -f r.csv; timeout --foreground -k 60 600 dualis trials s.toml --csv r.csv",
                                      "test -s r.csv && sleep 0.2", "TERM");
    EXPECT_EQ(outcome.status, 130) << outcome.err;
  }
}

class Limits : public CommandTest {};

TEST_F(Limits, WorkThatGoesOnPastItsTimeLimitEndsAndWritesNothing) {
  const std::string endless = "{ echo y,u; yes 1,2; } | dualis fit - --states y --inputs u -o m.json";
  EXPECT_THAT(complaint(1, endless + " --time-limit 0.05"), mentions("time limit of 0.05 s", "fitting"));
  EXPECT_FALSE(std::filesystem::exists(folder / "m.json"));
  EXPECT_EQ(run("dualis trials $E/studies/paper.toml --trials 10000000 --time-limit 0.2").status, 130);
}

TEST_F(Limits, AMessageGivesTheRuleThatWasBroken) {
  EXPECT_THAT(complaint(2, "dualis trials $E/studies/paper.toml --seed 9223372036854775809"),
              mentions("at most 9223372036854775807"));
  const std::string design = "dualis design $F/paper-model.json --q 1,1 --r 100,100 -o c.json";
  EXPECT_THAT(complaint(2, design + " --integral angle"), mentions("\"angle\"", "\"x1\""));
  EXPECT_THAT(output(design + " --taps 1 --small-gain"), mentions("with 1 tap,"));
  folder.write("log.csv", "y,u\n1,2\n3,1\n2,5\n7,1\n1,1\n4,3\n");
  EXPECT_GT(json("dualis fit log.csv --states y --inputs u --lags 1 --delta 0.9999999999 -o m.json")["radius"], 0);
}

}  // namespace
}  // namespace dualis::test
