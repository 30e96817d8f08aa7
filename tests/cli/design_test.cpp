#include "tests/support/browser.hpp"
#include "tests/support/command.hpp"

namespace dualis::test {
namespace {

const std::string design = "dualis design $F/paper-model.json --q 1,0.001 --r 1000,1000 --small-gain -o c.json";

class DesignCommand : public CommandTest {
 protected:
  void edit(const char* name, const std::function<void(nlohmann::json&)>& change) {
    nlohmann::json file = json_file(name);
    change(file);
    folder.write(name, file.dump());
  }
};

TEST_F(DesignCommand, TheSummaryTheFileAndCheckAgree) {
  EXPECT_THAT(
      output(design + " --horizon 100 --explore auto"),
      mentions("dual controller", "LQR's cost", "guaranteed cost", "steady error", "lower bound", "infeasible"));
  const auto made =
      json(design + " --horizon 100 --explore 20 --epochs 3 --grid 4 --taps 9 --gain-limit 0.95 --threads 1");
  const auto file = json_file("c.json");
  EXPECT_EQ(file["format"], "dualis-controller");
  EXPECT_EQ(file["phi_x"].size(), 9);
  EXPECT_EQ(file["plan"]["explore_steps"], 20);
  EXPECT_EQ(file["plan"]["grid"].size(), 4);
  EXPECT_EQ(file["plan"]["epochs"].size(), 3);
  EXPECT_NEAR(made["gain"], 0.95, 5e-4);
  const auto checked = json("dualis check $F/paper-model.json c.json");
  for (const char* field : {"cost", "gain"}) {
    EXPECT_EQ(made[field], file[field]);
    EXPECT_EQ(made[field], checked[field]);
  }
}

TEST_F(DesignCommand, PassesOnTheMachinesFlags) {
  output(
      "dualis design $F/model.json --q 1,1 --r 1 --setpoint 'angle = -2' --integral angle=3 --input-min -4 --input-max "
      "inf --safe-input -1 -o c.json");
  const auto file = json_file("c.json");
  EXPECT_EQ(file["setpoint"][0], -2);
  EXPECT_EQ(file["integrators"][0], "angle");
  EXPECT_EQ(file["input_min"][0], -4);
  EXPECT_TRUE(file["input_max"][0].is_null());
  EXPECT_EQ(file["safe_input"][0], -1);
}

TEST_F(DesignCommand, EveryFailureHasItsStatusAndKeepsTheOldFile) {
  folder.write("c.json", "old");
  folder.write("sizes.json", R"({"A": [[1, 0], [0, 1]], "B": [[1]]})");
  folder.write("huge.json", R"({"A": [[1e999]], "B": [[1]]})");
  folder.write("stuck.json", R"({"A": [[2]], "B": [[0]]})");
  folder.write("w.json", R"({"Q": [[1, 2], [2, 1]], "R": [[1, 0], [0, 1]]})");
  output("head -c 300 $F/model.json > cut.json");
  const std::string other = "dualis design --q 1 --r 1 -o c.json ";
  const std::tuple<int, std::string, const char*> cases[] = {
      {2, other + "absent.json", "absent.json"},
      {2, other + "sizes.json", "sizes.json: B"},
      {2, other + "huge.json", "1e999"},
      {2, other + "cut.json", "cut.json"},
      {2, other + "$F/model.json", "--q has 1 value,"},
      {3, other + "stuck.json", "unstable mode at 2"},
      {2, "dualis design $F/paper-model.json --weights w.json -o c.json", "semidefinite"},
      {2, "dualis design $F/paper-model.json -o c.json", "--weights"},
      {2, "dualis design c.json --q 1 --r 1 -o c.json", "overwrite"},
      {2, design + " --taps twelve", "--taps has \"twelve\""},
      {2, design + " --taps 100000", "512"},
      {2, design + " --gain-limit 1", "below 1"},
      {2, design + " --gain-limit nan", "a number"},
      {2, design + " --explore 20", "--horizon"},
      {2, design + " --horizon 10 --explore 20", "horizon of 10"},
      {2, design + " --tail long", "auto|none"},
      {2, design + " --setpoint x3=1", "\"x3\""},
      {2, design + " --setpoint 9,9 --input-max 0.1,0.1 --input-min -0.1,-0.1", "nearest that can be held"},
      {2, design + " --report absent/r.html", "no folder"},
      {3, design + " --gain-limit 0.1", "times as much data"},
      {1, design + " --time-limit 1e-9", "time limit"},
      {1, "DUALIS_CSDP_WORKER=/bin/false " + design + " --solver csdp --tail none", "worker died"},
  };
  for (const auto& [status, command, words] : cases) {
    EXPECT_THAT(complaint(status, command), mentions("error: ", words));
    EXPECT_EQ(contents(folder / "c.json"), "old");
  }
}

TEST_F(DesignCommand, ASignalStopsASearchAndNoWorkerOutlivesIt) {
  const std::string slow = design + " --solver csdp --taps 60 --horizon 100 --grid 1000";
  const std::string has_worker = "grep -ls \"^PPid:.$pid\\$\" /proc/[0-9]*/status > workers";
  for (const auto& [signal, status] : {std::pair{"INT", 130}, {"KILL", 137}}) {
    // Files of /proc that vanish meanwhile make grep fail, so the list is what is tested.
    EXPECT_EQ(interrupt(slow, "{ " + has_worker + "; test -s workers; }", signal).status, status);
    output(
        "for i in $(seq 1000); do test -z \"$(grep -ls '^State:.[^Z]' $(cat workers))\" && exit 0; sleep 0.02; done; "
        "exit 1");
    EXPECT_FALSE(std::filesystem::exists(folder / "c.json"));
  }
}

TEST_F(DesignCommand, NoCommandAcceptsTamperedTaps) {
  output(design);
  edit("c.json", [](auto& file) { file["phi_u"][1][0][0] = 1; });
  for (const char* command : {"dualis check $F/paper-model.json c.json", "dualis export c.json -o out",
                              "dualis run $E/studies/paper.toml --controller c.json"}) {
    EXPECT_THAT(complaint(3, command), testing::AnyOf(mentions("must be below 1"), mentions("unstable")));
  }
  EXPECT_FALSE(std::filesystem::exists(folder / "out"));
}

TEST_F(DesignCommand, CheckRejectsAnUnstableLoopWithASmallGain) {
  folder.write("m.json", R"({"A": [[2]], "B": [[1]], "gram": [[100, 0], [0, 100]], "radius": 1})");
  folder.write("c.json", R"({"phi_x": [[[1]]], "phi_u": [[[0]]], "gain": 0.1})");
  const Outcome outcome = run("dualis check m.json c.json --json");
  EXPECT_EQ(outcome.status, 3);
  EXPECT_EQ(nlohmann::json::parse(outcome.out)["certified"], false);
}

TEST_F(DesignCommand, ExportCertifiesAgainAfterRounding) {
  const auto exported = json("dualis export $F/controller.json -o a/b --name servo --precision float");
  EXPECT_LT(exported["gain"], 1);
  output("cc -std=c99 -Wall -Wextra -Wdouble-promotion -Werror -c a/b/servo.c");

  // The gain that cancels this pole is 2²⁴ + 1, and the nearest float leaves a pole at 1.
  folder.write("c.json", R"({"phi_x": [[[1]]], "phi_u": [[[-16777217]]], "model": {"A": [[16777217]], "B": [[1]]}})");
  output("dualis export c.json -o double");
  EXPECT_THAT(complaint(3, "dualis export c.json -o float --precision float"), mentions("after rounding"));
  EXPECT_FALSE(std::filesystem::exists(folder / "float"));
}

TEST_F(DesignCommand, EveryReportLoadsInABrowserAndShowsNamesAsText) {
  DUALIS_NEEDS_BROWSER();
  output("cp $F/paper-model.json m.json");
  edit("m.json", [](auto& file) { file["states"][0] = "<script>alert(1)</script>"; });
  folder.write("s.toml",
               "plant.model = 'm.json'\ncost = {q = 1, r = 100}\ndata = {steps = 200, input_std = 1}\nschedule = "
               "{horizon = 300, explore = 20}");
  output("dualis design m.json --q 1,1 --r 100,100 --horizon 100 -o c.json --report design.html");
  output("dualis run s.toml --report run.html");
  output("dualis trials s.toml --trials 20 --report trials.html");
  const std::string escaped = "&lt;script&gt;alert(1)";
  const std::tuple<const char*, std::size_t, std::string, const char*> pages[] = {
      {"design.html", 22, escaped, "frequency"},
      {"run.html", 7, escaped, "swap"},
      {"trials.html", 4, "relative to nominal", "regret"}};
  for (const auto& [name, charts, words, more] : pages) {
    const std::string page = load_in_browser(folder / name);
    EXPECT_EQ(occurrences(page, "<figure>\n<svg"), charts) << name;
    EXPECT_THAT(page, mentions(words, more)) << name;
    EXPECT_EQ(occurrences(page, "<script"), 0) << name;
  }
}

}  // namespace
}  // namespace dualis::test
