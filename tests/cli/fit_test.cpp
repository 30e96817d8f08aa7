#include <nlohmann/json.hpp>

#include "dualis/offline/model_file.hpp"
#include "tests/offline/fit/simulated.hpp"
#include "tests/support/browser.hpp"
#include "tests/support/errors.hpp"

namespace dualis {
namespace {

using test::mentions;
using test::Outcome;

class FitCommand : public testing::Test {
 protected:
  FitCommand() { folder.write("log.csv", "a,b,u,v\n" + rows); }

  Outcome fit(const std::string& flags) { return test::shell(folder, "dualis fit --states a,b --inputs u,v " + flags); }

  // The message of a command that must end with the status for bad input, and leave an older model alone.
  std::string refused(const std::string& flags) {
    folder.write("old.json", "old");
    const Outcome outcome = fit(flags + " -o old.json");
    EXPECT_EQ(outcome.status, 2) << flags;
    EXPECT_EQ(outcome.out, "");
    EXPECT_EQ(test::contents(folder / "old.json"), "old");
    return outcome.err;
  }

  test::Scratch folder;
  std::string rows = test::csv_rows(test::paper_run(300));
};

TEST_F(FitCommand, WritesAModelAndASummary) {
  const Outcome outcome = fit("log.csv --dt 0.01 -o m.json");
  EXPECT_EQ(outcome.status, 0);
  EXPECT_EQ(outcome.err, "");
  EXPECT_THAT(outcome.out, mentions("299 pairs", "0.01 s", "spectral", "Wrote m.json"));
  EXPECT_LT(test::mismatch(read_model(folder / "m.json").A, test::paper_plant().A), 0.1);
}

TEST_F(FitCommand, PassesOnEveryOptionOfTheModel) {
  ASSERT_EQ(fit("--offset --noise-std 2 --delta 0.01 --region chi2 --lags 2 log.csv -o m.json").status, 0);
  const Model model = read_model(folder / "m.json");
  EXPECT_TRUE(model.region->mean && model.lags == 2 && model.noise_covariance(1, 1) == 4);
  EXPECT_NEAR(model.region->radius, 32.0, 1e-3);  // The 99% quantile of χ² with 16 degrees of freedom.
}

TEST_F(FitCommand, PassesOnEveryOptionOfTheLog) {
  folder.write("t.tsv", "t\tr\ta\tu\n0\tx\t1,500\t1\n2\tx\t3\t0\n4\tx\t2\t5\n6\ty\t1\t2\n8\ty\t4\t1\n");
  const Outcome outcome = test::shell(
      folder,
      "dualis fit t.tsv --states a --inputs u --time t --time-unit ms --run r --decimal comma --lags 1 -o m.json");
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  const Model model = read_model(folder / "m.json");
  EXPECT_EQ(model.dt, 0.002);
  EXPECT_NEAR(model.region->gram(0, 0), 1.5 * 1.5 + 3 * 3 + 1, 1e-12);
}

TEST_F(FitCommand, JsonCountsWhatWasLeftOutAndWarningsTravel) {
  folder.write("more.csv", "a,b,u,v\n1,nan,2,3\n" + test::csv_rows(test::paper_run(50, 2)));
  const Outcome outcome = fit("log.csv - --json -o m.json < more.csv");
  const auto summary = nlohmann::json::parse(outcome.out);
  EXPECT_EQ(summary["samples"], 299 + 49);
  EXPECT_EQ(summary["left_out"]["incomplete_rows"], 1);
  EXPECT_TRUE(summary["dt"].is_null());
  EXPECT_EQ(summary["warnings"][0]["code"], "no-period");
  EXPECT_EQ(outcome.err, "warning: " + read_model(folder / "m.json").warnings.at(0).message + "\n");
}

TEST_F(FitCommand, SelectsNamesThatHoldCommasQuotesOrBrackets) {
  folder.write("odd.csv", "\"x, m\",\"y \"\"raw\"\"\",[u],'=v\n" + rows);
  const Outcome outcome = test::shell(
      folder, R"(dualis fit odd.csv --states '"x, m", "y ""raw"""' --inputs '[u]' --inputs '=v' -o m.json)");
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  const Model model = read_model(folder / "m.json");
  EXPECT_THAT(model.states, testing::ElementsAre("x, m", "y \"raw\""));
  EXPECT_THAT(model.inputs, testing::ElementsAre("[u]", "=v"));
}

TEST_F(FitCommand, WritesTheModelAloneToStandardOutput) {
  ASSERT_EQ(fit("log.csv -o m.json").status, 0);
  EXPECT_EQ(fit("log.csv -o - | cat").out, test::contents(folder / "m.json"));
  EXPECT_EQ(fit("log.csv -o /dev/stdout").out, test::contents(folder / "m.json"));
  EXPECT_EQ(fit("log.csv -o - --json").status, 2);
}

TEST_F(FitCommand, NeverOverwritesItsInput) {
  std::filesystem::create_symlink("log.csv", folder / "link");
  for (const char* flags : {"log.csv -o log.csv", "log.csv -o link", "- -o log.csv < log.csv",
                            "log.csv -o m.json --report ./log.csv", "log.csv -o m.json --report m.json"}) {
    const Outcome outcome = fit(flags);
    EXPECT_EQ(outcome.status, 2) << flags;
    EXPECT_THAT(outcome.err, mentions("would overwrite"));
  }
  EXPECT_EQ(test::contents(folder / "log.csv"), "a,b,u,v\n" + rows);
  EXPECT_FALSE(std::filesystem::exists(folder / "m.json"));
}

TEST_F(FitCommand, RefusesBadUsageAndKeepsTheOldModel) {
  EXPECT_THAT(refused("absent.csv"), mentions("absent.csv", "No such file"));
  EXPECT_THAT(refused("log.csv ./log.csv"), mentions("given twice"));
  EXPECT_THAT(refused("log.csv --time tt"), mentions("no column \"tt\""));
  EXPECT_THAT(refused("log.csv --time a"), mentions("same column"));
  EXPECT_THAT(refused("log.csv --time t --dt 1"), mentions("--time", "--dt"));
  EXPECT_THAT(refused("log.csv --dt nan"), mentions("--dt has \"nan\""));
  EXPECT_THAT(refused("log.csv --delta 1"), mentions("delta is 1"));
  EXPECT_THAT(refused("log.csv --noise-std 0"), mentions("noise_std is 0"));
  EXPECT_THAT(refused("log.csv --lags 0"), mentions("lags is 0"));
  EXPECT_THAT(refused("log.csv --region box"), mentions("box", "spectral"));
  EXPECT_THAT(refused("log.csv --report no/r.html"), mentions("there is no folder"));
}

TEST_F(FitCommand, StaysWithinAMemoryCap) {
  const auto capped = [&](const std::string& source) {
    return test::shell(folder, source + " | (ulimit -v 100000; dualis fit - --states a,b --inputs u,v -o m.json)");
  };
  EXPECT_THAT(capped("yes 1 | tr -d '\\n'").err, mentions("line 1", "limit of 1048576 bytes"));
  EXPECT_THAT(capped("yes title").err, mentions("no header", "1000 lines"));
  // As doubles, these three million rows would fill the cap.
  folder.write("rows", test::csv_rows((100 * test::paper_run(3000)).array().round()));
  const Outcome outcome = capped("{ echo a,b,u,v; yes rows | head -n 1100 | xargs cat; }");
  EXPECT_THAT(outcome.out, mentions("3300000 rows")) << outcome.err;
}

TEST_F(FitCommand, TheReportLoadsInABrowser) {
  DUALIS_NEEDS_BROWSER();
  folder.write("odd.csv", "<script>a</script>,b&c,u,v\n" + rows);
  ASSERT_EQ(
      test::shell(folder, "dualis fit odd.csv --states '<script>a</script>,b&c' --inputs u,v -o m.json --report r.html")
          .status,
      0);
  const std::string page = test::load_in_browser(folder / "r.html");
  EXPECT_THAT(page, mentions("Prediction of &lt;script&gt;a&lt;/script&gt;", "Correlation of the residuals",
                             "period is unknown"));
  EXPECT_EQ(test::occurrences(page, "<figure>"), 2 + 2 + 1 + 2 + 4 * 3U);
  EXPECT_EQ(test::occurrences(page, "<script"), 0U);
}

}  // namespace
}  // namespace dualis
