// From logs of machines with ordinary sensors to controllers, each judged on the true machine by the reference folder's
// own script. DUALIS_SEEDS sets how many logs of each machine are tried.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <iostream>

#include "tests/support/command.hpp"

namespace dualis::test {
namespace {

const std::vector<std::string> machines{"cart-pole", "four-tanks",  "oven",    "roll-rate",
                                        "servo",     "servo-angle", "two-mass"};

int seeds() {
  const char* given = std::getenv("DUALIS_SEEDS");
  return given != nullptr ? std::stoi(given) : 2;
}

double median(std::vector<double> values) {
  std::ranges::sort(values);
  return (values.at(values.size() / 2) + values.at((values.size() - 1) / 2)) / 2;
}

class Machines : public CommandTest {
 protected:
  // Writes log.csv with a share of the machine's usual rows.
  void record(const std::string& name, int seed, double share = 1, double dither = 1) {
    nlohmann::json machine = nlohmann::json::parse(contents(shared_path("reference/machines/" + name + ".json")));
    machine["steps"] = std::lround(share * machine["steps"].get<double>());
    for (auto& size : machine["dither"]) size = dither * size.get<double>();
    folder.write("machine.json", machine.dump());
    output(judge(fmt::format("log machine.json {} log.csv", seed)));
    const auto names = [](char letter, std::size_t count) {
      std::string list;
      for (std::size_t i = 1; i <= count; ++i) list += fmt::format("{}{}{}", i > 1 ? "," : "", letter, i);
      return list;
    };
    const auto q = machine["q"].get<std::vector<double>>();
    const auto r = machine["r"].get<std::vector<double>>();
    fit = fmt::format("dualis fit log.csv --states {} --inputs {} --dt {} -o m.json", names('y', q.size()),
                      names('u', r.size()), machine["dt"].get<double>());
    design = fmt::format("dualis design m.json --q {} --r {} -o c.json", fmt::join(q, ","), fmt::join(r, ","));
  }

  // The cost of c.json on the true machine over the best possible, which is infinite if the loop is unstable.
  double true_cost() { return judged().value("cost_over_best", double{INFINITY}); }

  nlohmann::json judged() {
    output("dualis export c.json --format state-space -o out");
    return nlohmann::json::parse(output(judge("loop machine.json out/controller.json")));
  }

  static std::string judge(const std::string& arguments) {
    return "OPENBLAS_NUM_THREADS=1 /usr/bin/python3 $R/../judge.py " + arguments;
  }

  std::string fit;
  std::string design;
};

TEST_F(Machines, WithNoLimitOnThePeakTheyAreCertifiedStableAndNearTheBest) {
  DUALIS_NEEDS_SHARED();
  std::vector<double> medians;
  for (const std::string& name : machines) {
    std::vector<double> costs;
    for (int seed = 0; seed < seeds(); ++seed) {
      record(name, seed);
      EXPECT_EQ(json(fit)["warnings"].dump(), "[]") << name;
      EXPECT_LE(json(design + " --peak-sensitivity inf")["risk"], 0.01);
      EXPECT_LT(costs.emplace_back(true_cost()), INFINITY) << name << ", seed " << seed;
    }
    EXPECT_LE(medians.emplace_back(median(costs)), 1.2) << name;
    std::cout << fmt::format("{}: median {:.3f}, worst {:.3f}\n", name, medians.back(), std::ranges::max(costs));
  }
  EXPECT_LE(median(medians), 1.05);
}

TEST_F(Machines, WithNoFlagsThePeakOfTwoHoldsOnTheTrueMachine) {
  DUALIS_NEEDS_SHARED();
  for (const std::string& name : machines) {
    std::vector<double> costs;
    double highest = 0;
    for (int seed = 0; seed < seeds(); ++seed) {
      record(name, seed);
      output(fit + " && " + design);
      const nlohmann::json truth = judged();
      highest = std::max(highest, truth.at("peak_sensitivity").get<double>());
      costs.push_back(truth.at("cost_over_best"));
    }
    EXPECT_LE(highest, 2.2) << name;
    EXPECT_LE(median(costs), 1.25 * json_file("machine.json")["cost_at_sensitivity_2"].get<double>()) << name;
    std::cout << fmt::format("{}: median {:.3f}, highest peak {:.3f}\n", name, median(costs), highest);
  }
}

TEST_F(Machines, WithAFifthOfTheDataFewCertifiedLoopsAreUnstable) {
  DUALIS_NEEDS_SHARED();
  int certified = 0;
  int unstable = 0;
  for (const std::string& name : machines) {
    for (int seed = 0; seed < seeds(); ++seed) {
      record(name, seed, 0.2);
      const Outcome outcome = run(fit + " && " + design);
      ASSERT_THAT(outcome.status, testing::AnyOf(0, 2, 3)) << outcome.err;
      certified += outcome.status == 0 ? 1 : 0;
      unstable += outcome.status == 0 && std::isinf(true_cost()) ? 1 : 0;
    }
  }
  std::cout << fmt::format("{} certified, {} unstable\n", certified, unstable);
  EXPECT_GE(certified, 6 * seeds());
  EXPECT_LE(unstable, 0.02 * certified);
}

TEST_F(Machines, TheCrossCheckTellsUnstableShortDesignsFromStableOnes) {
  DUALIS_NEEDS_SHARED();
  int counts[2][2] = {};  // By whether it is certified, and whether it is stable.
  for (const std::string& name : machines) {
    for (int seed = 0; seed < seeds(); ++seed) {
      record(name, seed);
      for (const char* lags : {"1", "2", "4"}) {
        output(fit + " --lags " + lags);
        const Outcome checked = run(design + " --small-gain");
        ASSERT_THAT(checked.status, testing::AnyOf(0, 3)) << checked.err;
        if (checked.status != 0 && run(design + " --small-gain --trust-model").status != 0) continue;
        ++counts[checked.status == 0][std::isfinite(true_cost())];
      }
    }
  }
  std::cout << fmt::format("certified {} of {} stable and {} of {} unstable\n", counts[1][1],
                           counts[1][1] + counts[0][1], counts[1][0], counts[1][0] + counts[0][0]);
  EXPECT_GT(counts[0][0], 5 * seeds());
  EXPECT_LE(counts[1][0], 0.01 * (counts[1][0] + counts[1][1]));
  EXPECT_GE(counts[1][1], 0.9 * (counts[1][1] + counts[0][1]));
}

TEST_F(Machines, WithoutDitherNoOrderGivesACertificate) {
  DUALIS_NEEDS_SHARED();
  for (const char* name : {"cart-pole", "roll-rate", "servo", "servo-angle", "two-mass"}) {
    record(name, 0, 1, 0);
    for (const char* lags : {"1", "2", "12", "auto"}) {
      for (const char* certificate : {"", " --small-gain"}) {
        const Outcome outcome = run(fit + " --lags " + lags + " && " + design + certificate);
        EXPECT_THAT(outcome.status, testing::AnyOf(2, 3)) << name << " at " << lags;
        EXPECT_THAT(outcome.err, mentions("dither"));
      }
    }
  }
}

TEST_F(Machines, FaintDitherGivesNoUnstableCertifiedLoop) {
  DUALIS_NEEDS_SHARED();
  for (const char* name : {"cart-pole", "roll-rate", "servo", "two-mass"}) {
    for (const double dither : {1e-3, 2e-2}) {
      record(name, 0, 1, dither);
      const Outcome outcome = run(fit + " && " + design);
      ASSERT_THAT(outcome.status, testing::AnyOf(0, 2, 3)) << outcome.err;
      EXPECT_TRUE(outcome.status != 0 || std::isfinite(true_cost())) << name << " with " << dither;
    }
  }
}

}  // namespace
}  // namespace dualis::test
