#include "report/sim/tables.hpp"

#include <fmt/format.h>

#include <cmath>

#include "report/page/markup.hpp"
#include "sim/trials/outcome.hpp"

namespace dualis::report {
namespace {

std::string with_error(double value, double error, int digits) {
  return std::isfinite(error) && error > 0 ? fmt::format("{} ± {}", number(value, digits), number(error, 2))
                                           : number(value, digits);
}

}  // namespace

std::string study_overview(const sim::Study& study) {
  return fmt::format("{} trials of {} steps, of which {} explore, with seed {}. Costs are means ± one standard error.",
                     study.trials, study.checkpoints.back(), study.explore_steps, study.seed);
}

Table cost_table(const sim::Study& study) {
  Table table{{"strategy", "explore", "exploit", "total", "against " + study.strategies.front().name}};
  for (const sim::StrategyResult& strategy : study.strategies) {
    const sim::CostSummary& total = strategy.total;
    table.rows.push_back({strategy.name, number(strategy.explore.mean), number(strategy.exploit.mean),
                          with_error(total.mean, total.mean_stderr, 4),
                          with_error(total.ratio, total.ratio_stderr, 5)});
  }
  return table;
}

Table quantile_table(const sim::Study& study) {
  Table table{{"total cost", "median", "90%", "99%", "max"}};
  for (const sim::StrategyResult& strategy : study.strategies) {
    const sim::CostSummary& total = strategy.total;
    table.rows.push_back(
        {strategy.name, number(total.median), number(total.p90), number(total.p99), number(total.max)});
  }
  return table;
}

Table mishap_table(const sim::Study& study) {
  Table table{{"trials"}};
  for (const auto& [name, field] : sim::mishap_fields) table.header.emplace_back(name);
  for (const sim::StrategyResult& strategy : study.strategies) {
    table.rows.push_back({strategy.name});
    for (const auto& [name, field] : sim::mishap_fields)
      table.rows.back().push_back(std::to_string(strategy.mishaps.*field));
  }
  return table;
}

Table design_count_table(const sim::Study& study) {
  Table table{
      {study.uncounted > 0 ? fmt::format("designs of the last {} trials", study.trials - study.uncounted) : "designs",
       "deployed", "unstable", "share"}};
  for (const sim::StrategyResult& strategy : study.strategies) {
    const double share = static_cast<double>(strategy.unstable_designs) / static_cast<double>(strategy.designs);
    table.rows.push_back(
        {strategy.name, std::to_string(strategy.designs), std::to_string(strategy.unstable_designs), number(share, 3)});
  }
  return table;
}

}  // namespace dualis::report
