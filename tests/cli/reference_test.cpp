#include <sstream>

#include "tests/support/command.hpp"

namespace dualis::test {
namespace {

using Json = nlohmann::json;

class Reference : public CommandTest {
 protected:
  void SetUp() override { DUALIS_NEEDS_SHARED(); }

  void expect_grid(const Json& expected, const Json& grid) {
    for (const auto& [lambda, objective] : expected.items()) {
      const Json& point = grid.at(static_cast<std::size_t>(16 * std::stod(lambda)) - 1);
      EXPECT_EQ(point["lambda"], std::stod(lambda));
      ASSERT_EQ(point["objective"].is_null(), objective.is_null());
      if (objective.is_null()) continue;
      EXPECT_NEAR(point["objective"].get<double>() / objective.get<double>(), 1, 0.002);
    }
  }

  void expect_case(const Json& c, const std::string& solver) {
    SCOPED_TRACE(c["name"].get<std::string>());
    const std::string model = "$R/" + c["model"].get<std::string>();
    const std::string weights = "$R/" + c["weights"].get<std::string>();
    const Outcome outcome = run("dualis design " + model + " --small-gain --weights " + weights + " " +
                                c["flags"].get<std::string>() + " --solver " + solver + " --json -o c.json");
    const Json result = Json::parse(outcome.out);
    ASSERT_EQ(outcome.status, c.contains("infeasible") ? 3 : 0) << outcome.err;
    EXPECT_EQ(result["fallbacks"], 0);
    if (c.contains("infeasible")) {
      EXPECT_EQ(result["status"], "infeasible");
      EXPECT_NEAR(result["least_gain"].get<double>() / c.value("least_gain", 1.924234), 1, 0.01);
      return;
    }
    const double cost = result["cost"];
    EXPECT_NEAR(cost / c.value("cost", cost), 1, 0.002);
    EXPECT_LE(cost, 1.01 * c.value("cost_at_most", cost));
    EXPECT_NEAR(result["lqr_cost"].get<double>() / c.value("lqr_cost", result["lqr_cost"].get<double>()), 1, 1e-5);
    EXPECT_GE(cost, 0.99999 * result["lqr_cost"].get<double>());
    EXPECT_LE(result["gain"], 0.999 * 1.0005);
    if (c.contains("objective_by_lambda")) expect_grid(c["objective_by_lambda"], json_file("c.json")["plan"]["grid"]);

    const Json checked =
        Json::parse(output("/usr/bin/python3 $R/../check_controller.py " + model + " " + weights + " c.json"));
    EXPECT_NEAR(checked["cost"].get<double>() / cost, 1, 1e-8);
    EXPECT_LE(checked["gain"], result["gain"]);
  }

  static Json cases() { return Json::parse(contents(shared_path("reference/cases.json"))); }
};

TEST_F(Reference, EveryCasePassesOnTheDefaultSolver) {
  for (const Json& c : cases()) expect_case(c, "auto");
}

// CSDP takes minutes over a fitted model of nine states or more.
TEST_F(Reference, EverySmallCasePassesOnCsdp) {
  for (const Json& c : cases()) {
    const Json model = Json::parse(contents(shared_path("reference") / c["model"].get<std::string>()));
    if (model["A"].size() < 9 || !model.contains("gram")) expect_case(c, "csdp");
  }
}

TEST_F(Reference, TheHeaterLogGivesAControllerThatHoldsItsSetpoint) {
  const Json reference = Json::parse(contents(shared_path("reference/models/tclab.json")));
  const auto names = [&](const char* field) {
    return "'" + reference[field][0].get<std::string>() + "," + reference[field][1].get<std::string>() + "'";
  };
  output("dualis fit $R/../data/logs/tclab.csv --lags 1 --states " + names("states") + " --inputs " + names("inputs") +
         " --dt 1 --offset -o m.json");
  folder.write("s.toml", "plant.model = 'm.json'\nplant.start = 23");
  for (const std::string& integral : {std::string(), std::string(" --integral 1e-4,1e-4")}) {
    EXPECT_LT(json("dualis design m.json --small-gain --weights $R/weights/tclab.json --setpoint 45,40 --input-min 0,0 "
                   "--input-max "
                   "100,100 -o c.json" +
                   integral)["gain"],
              1);
    EXPECT_GT(json("dualis run s.toml --controller c.json --no-pace --steps 30000 --record log.csv")["saturated"], 0);
    std::istringstream figures(
        output("awk -F, 'NR > 10000 {a += $3; b += $4; n++} NR > 1 && ($5 < 0 || $5 > 100 || $6 < 0 || $6 > 100) "
               "{out++} END {print a / n, b / n, out + 0}' log.csv"));
    double first = 0;
    double second = 0;
    int outside = -1;
    figures >> first >> second >> outside;
    EXPECT_NEAR(first, 45, 0.15);
    EXPECT_NEAR(second, 40, 0.15);
    EXPECT_EQ(outside, 0);
  }
}

TEST_F(Reference, TheDoublePendulumsWarningsReachTheDesign) {
  const Json reference = Json::parse(contents(shared_path("reference/models/double_pendulum.json")));
  const auto names = [&](const char* field, std::size_t count) {
    std::string list;
    for (std::size_t i = 0; i < count; ++i) list += (i > 0 ? "," : "") + reference[field][i].get<std::string>();
    return list;
  };
  const std::string fit =
      "dualis fit $R/../data/logs/double_pendulum.csv --dt 0.002 --offset -o m.json --inputs " + names("inputs", 2);
  output(fit + " --lags 1 --states " + names("states", 4));
  EXPECT_THAT(complaint(3, "dualis design m.json --q 1,1,1,1 --r 1,1 --small-gain -o c.json"),
              mentions("correlat", "rejects"));
  output(fit + " --lags 2 --states " + names("states", 2));
  EXPECT_EQ(json("dualis design m.json --q 1,1 --r 1,1 --small-gain -o c.json")["status"], "certified");
  EXPECT_EQ(json("dualis check m.json c.json")["certified"], true);
}

TEST_F(Reference, TheQuadrotorsControllerHoldsTheExactQuadrotor) {
  output(
      "dualis design $R/models/quadrotor-100hz.json --weights $R/weights/quadrotor-100hz.json --small-gain -o c.json");
  folder.write("s.toml", "plant.model = '" + shared_path("reference/models/quadrotor-100hz-exact.json").string() + "'");
  const Json result = json("dualis run s.toml --controller c.json --no-pace --steps 300000");
  EXPECT_NEAR(result["cost"].get<double>() / result["controllers"][0]["plant_cost"].get<double>(), 1, 0.1);
}

TEST_F(Reference, ItsScenariosAreTheExamples) {
  for (const std::string name : {"paper", "replan"}) {
    EXPECT_EQ(output("dualis trials $R/" + name + ".toml --trials 10 --json"),
              output("dualis trials $E/studies/" + name + ".toml --trials 10 --json"));
  }
}

}  // namespace
}  // namespace dualis::test
