// Margins, design reviews and risks in simulation, as a user meets them.
#include "tests/support/command.hpp"

namespace dualis::test {
namespace {

class ReviewCommands : public CommandTest {
 protected:
  ReviewCommands() {
    folder.write("m<1>.json", R"({"A": [[1.5]], "B": [[1]], "dt": 0.01, "inputs": ["<volts>"]})");
    folder.write("c.json", R"({"phi_x": [[[1]]], "phi_u": [[[-2.4]]]})");
  }

  void write_study(const std::string& design) {
    output("cp $E/studies/*.json . && (cat $E/studies/laplacian.toml; echo '" + design + "') > s.toml");
  }
};

TEST_F(ReviewCommands, CheckReportsMarginsAndWarnsOfThinOnes) {
  const nlohmann::json margins = json("dualis check 'm<1>.json' c.json")["margins"].at(0);
  EXPECT_EQ(margins["input"], "<volts>");
  EXPECT_NEAR(margins["peak_sensitivity"], 25, 1e-6);
  EXPECT_NEAR(margins["gain_high"], 2.5 / 2.4, 1e-8);
  EXPECT_THAT(complaint(0, "dualis check 'm<1>.json' c.json"), mentions("warning", "--peak-sensitivity"));
  EXPECT_THAT(complaint(3, "dualis check 'm<1>.json' c.json --peak-sensitivity 20"), mentions("25"));
}

TEST_F(ReviewCommands, ALimitIsMetStoredAndProvedAgainForExport) {
  const std::string design = "dualis design 'm<1>.json' --q 1 --r 0.01 -o d.json --peak-sensitivity ";
  EXPECT_LE(json(design + "1.8")["margins"].at(0)["peak_sensitivity"], 1.8);
  nlohmann::json file = json_file("d.json");
  EXPECT_EQ(file["design"]["peak_sensitivity"], 1.8);
  output("dualis export d.json -o out --precision float");
  file["design"]["peak_sensitivity"] = 1.6;
  folder.write("d.json", file.dump());
  EXPECT_THAT(complaint(3, "dualis export d.json -o out"), mentions("peak sensitivity"));

  const Outcome refused = run(design + "1.3 --json");
  EXPECT_EQ(refused.status, 3);
  EXPECT_NEAR(nlohmann::json::parse(refused.out)["least_peak_sensitivity"], 1.52, 0.02);
}

TEST_F(ReviewCommands, BothPagesHaveEverySectionAndNameTheirFiles) {
  output("dualis design 'm<1>.json' --q 1 --r 1 --input-max 3 -o d.json --report d.html");
  output("dualis check 'm<1>.json' d.json --report c.html");
  for (const char* name : {"d.html", "c.html"}) {
    const std::string page = contents(folder / name);
    EXPECT_THAT(page, mentions("m&lt;1&gt;.json", "d.json", "Bode plot", "Nyquist plot", "phase margin", "Sensitivity",
                               "Poles", "overshoot", "settling time", "peak input", "A load on", "nearer limit"));
    for (const char* absent : {"<volts>", "Gain over frequency", "nan", "inf"}) {
      EXPECT_EQ(page.find(absent), std::string::npos) << absent;
    }
  }
  EXPECT_THAT(complaint(2, "dualis check 'm<1>.json' d.json --report d.json"), mentions("d.json"));
}

TEST_F(ReviewCommands, AnUnstableLoopGetsAPageAndNoMargins) {
  folder.write("c.json", R"({"phi_x": [[[1]]], "phi_u": [[[-0.2]]]})");
  const Outcome outcome = run("dualis check 'm<1>.json' c.json --report c.html --json");
  EXPECT_EQ(outcome.status, 3);
  EXPECT_TRUE(nlohmann::json::parse(outcome.out)["margins"].at(0)["peak_sensitivity"].is_null());
  EXPECT_THAT(contents(folder / "c.html"), mentions("not certified", "Nyquist plot", "unstable"));
}

TEST_F(ReviewCommands, ARunSumsTheRisksOfItsControllers) {
  for (const char* design : {"design.risk = 0.05", ""}) {
    write_study(design);
    const nlohmann::json result = json("dualis run s.toml --no-pace");
    double sum = 0;
    for (const auto& controller : result["controllers"]) sum += controller["risk"].get<double>();
    EXPECT_EQ(result["controllers"].size(), 5);
    EXPECT_DOUBLE_EQ(result["risk"], sum);
    EXPECT_LE(sum, 0.5);
  }
}

TEST_F(ReviewCommands, TrialsCountDesignsAndTheUnstableOnesStayBelowTheRisk) {
  write_study("design.risk = 0.05");
  const std::string trials = "dualis trials s.toml --strategies certainty,dual --csv r.csv --resume --trials ";
  output(trials + "10");
  const nlohmann::json strategies = json(trials + "30")["strategies"];
  EXPECT_EQ(strategies["certainty"]["designs"], 150);
  EXPECT_GT(strategies["certainty"]["unstable_designs"], strategies["certainty"]["unstable"]);
  EXPECT_EQ(strategies["dual"]["designs"], 150);
  EXPECT_LE(strategies["dual"]["unstable_designs"], 0.05 * 150);
  EXPECT_EQ(strategies["dual"]["uncertified"], 0);

  output("sed -i -E 's/(,[^,]*){9}$//' r.csv");
  for (int again = 0; again < 2; ++again) {
    const nlohmann::json resumed = json(trials + "32");
    EXPECT_EQ(resumed["uncounted_trials"], 30);
    EXPECT_EQ(resumed["strategies"]["certainty"]["designs"], 10);
  }
}

}  // namespace
}  // namespace dualis::test
