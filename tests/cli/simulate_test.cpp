#include <sched.h>

#include "dualis/sim/cluster.hpp"
#include "tests/support/command.hpp"

namespace dualis::test {
namespace {

using RunCommand = CommandTest;
using TrialsCommand = CommandTest;

const std::string trials = "dualis trials $E/studies/paper.toml --trials 300 --seed 2 --json";

TEST_F(RunCommand, LockStepPrintsTheSameBytesAndPacingMeasuresLatency) {
  const std::string lock_step = "dualis run $E/studies/replan.toml --no-pace --seed 9 --json";
  EXPECT_EQ(output(lock_step), output(lock_step));
  const auto paced = json("dualis run $E/studies/paper.toml --rate 2000 --steps 1000");
  EXPECT_EQ(paced["steps"], 1000);
  EXPECT_EQ(paced["swaps"], 1);
  for (const char* name : {"wake_ns", "act_ns", "step_ns"}) {
    EXPECT_LE(paced[name]["p50"], paced[name]["p99"]);
    EXPECT_LE(paced[name]["p999"], paced[name]["max"]);
    EXPECT_GT(paced[name]["max"], 0);
  }
}

TEST_F(RunCommand, ASignalEndsItWithACompleteLog) {
  for (const char* signal : {"INT", "TERM", "QUIT", "TSTP"}) {
    const Outcome outcome = interrupt("dualis run $E/motor/scenario.toml --dither 1 --record log.csv --json",
                                      "test -s log.csv.partial", signal);
    ASSERT_EQ(outcome.status, 0) << outcome.err;
    EXPECT_EQ(std::stoi(output("wc -l < log.csv")) - 1, nlohmann::json::parse(outcome.out)["steps"]);
  }
}

TEST_F(RunCommand, ItLearnsOnAsAnOrdinaryUserWithALimitOnLockedMemory) {
  const std::string ordinary = geteuid() == 0 ? "setpriv --bounding-set=-ipc_lock,-sys_nice --inh-caps=-all " : "";
  const Outcome outcome =
      run("ulimit -l 8192; ulimit -r 0; " + ordinary +
          "dualis run $E/studies/paper.toml --steps 500 --priority 80 --core 0 --lock-memory --json");
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  EXPECT_THAT(outcome.err, mentions("rtprio", "memlock"));
  EXPECT_EQ(nlohmann::json::parse(outcome.out)["swaps"], 1);
}

TEST_F(RunCommand, ItLearnsOnTheCoreOfASpinningLoop) {
  const std::string core = std::to_string(sched_getcpu());
  const auto result =
      json("taskset -c " + core + " dualis run $E/studies/paper.toml --steps 2000 --priority 80 --spin 0.2");
  EXPECT_EQ(result["swaps"], 1);
  EXPECT_THAT(complaint(2, "dualis run $E/studies/paper.toml --spin 20"), mentions("spin is 20", "0 to 0.9"));
}

TEST_F(RunCommand, FailuresHaveTheirStatus) {
  folder.write("m.json", R"({"A": [[2]], "B": [[1]]})");
  folder.write("s.toml", "plant.model = 'm.json'");
  EXPECT_THAT(complaint(1, "dualis run s.toml --no-pace"), mentions("diverged"));
  EXPECT_THAT(complaint(2, "dualis run s.toml"), mentions("no dt"));
  EXPECT_THAT(complaint(2, "dualis run s.toml --no-pace --record m.json"), mentions("overwrite"));
  EXPECT_THAT(complaint(2, "dualis run s.toml --no-pace --dither -1"), mentions("dither"));
  EXPECT_THAT(complaint(2, "dualis run s.toml --no-pace --strategy dual"), mentions("[cost]"));
  EXPECT_THAT(complaint(2, "dualis trials s.toml"), mentions("s.toml", "[cost]"));
  folder.write("s.toml", "plant.model = 'm.json'\ncost = {q = 1, r = 1}\ndata = {steps = 4, input_std = 0.01}");
  EXPECT_THAT(complaint(3, "dualis run s.toml --no-pace --steps 5"), mentions("too little data"));
}

TEST_F(RunCommand, HugeOrDeepFilesAreRefusedWithinAMemoryCap) {
  const auto capped = [&](const std::string& command) { return complaint(2, "ulimit -v 150000; " + command); };
  const auto repeated = [](const std::string& piece, std::size_t bytes) {
    std::string text;
    while (text.size() < bytes) text += piece;
    return text;
  };
  folder.write("m.json", R"({"A": [[2]], "B": [[1]]})");
  folder.write("s.toml", "plant.model = 'm.json'\nevents = [" + repeated("{},", 250'000) + "]");
  EXPECT_THAT(capped("dualis run s.toml"), mentions("at most 200"));
  folder.write("s.toml", repeated("a.", 250'000) + "a = 1");
  EXPECT_THAT(capped("dualis run s.toml"), mentions("16 deep"));
  EXPECT_THAT(capped("dualis run /dev/zero"), mentions("limit"));
  folder.write("m.json", repeated("[", 5'000'000));
  EXPECT_THAT(capped("dualis design m.json --q 1 --r 1 -o c.json"), mentions("32"));
}

TEST_F(TrialsCommand, PrintsTheSameBytesOnAnyThreadsAndAfterAnInterruption) {
  const std::string expected = output(trials + " --threads 1");
  EXPECT_EQ(output(trials + " --threads 2"), expected);
  const Outcome stopped = interrupt("dualis trials $E/studies/paper.toml --trials 1e6 --seed 2 --csv r.csv",
                                    "grep -qs ',1,dual' r.csv", "INT");
  EXPECT_EQ(stopped.status, 130);
  EXPECT_THAT(stopped.err, mentions("--resume"));
  output("head -n 101 r.csv > part.csv");
  EXPECT_EQ(output(trials + " --csv part.csv --resume"), expected);
  EXPECT_EQ(output(trials + " --csv r.csv --resume"), expected);
}

TEST_F(TrialsCommand, PrintsTheSameBytesOnTwoRanks) {
  if (!sim::has_mpi()) {
    EXPECT_THAT(complaint(2, "PMI_SIZE=2 " + trials), mentions("without MPI"));
    GTEST_SKIP() << "built without MPI";
  }
  const std::string launch =
      "timeout 120 mpirun --allow-run-as-root --oversubscribe --mca btl self,vader --mca oob_tcp_if_include lo -n 2 ";
  EXPECT_EQ(output(launch + trials + " --csv ranks.csv"), output(trials + " --csv alone.csv"));
  EXPECT_EQ(contents(folder / "ranks.csv"), contents(folder / "alone.csv"));
  EXPECT_THAT(complaint(2, launch + trials + " --csv ranks.csv"), mentions("--resume"));
}

TEST_F(TrialsCommand, BothSolversFindTheSameCosts) {
  const std::string few = "dualis trials $E/studies/paper.toml --trials 4 --strategies dual --solver ";
  const double native = json(few + "native")["strategies"]["dual"]["total"];
  EXPECT_NEAR(json(few + "csdp")["strategies"]["dual"]["total"].get<double>() / native, 1, 0.005);
}

}  // namespace
}  // namespace dualis::test
