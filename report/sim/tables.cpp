#include "report/sim/tables.hpp"

#include <fmt/core.h>

#include <cmath>

#include "report/page/markup.hpp"
#include "sim/trials/outcome.hpp"

namespace dualis::report {
namespace {

std::string with_error(double value, double error, int digits) {
  return std::isfinite(error) && error > 0 ? fmt::format("{} ± {}", number(value, digits), number(error, 2))
                                           : number(value, digits);
}

std::vector<std::string> tenure_row(const sim::Tenure& tenure) {
  const auto& proof = tenure.certificate;
  return {fmt::format("{} to {}", tenure.first_step, tenure.first_step + tenure.steps - 1),
          number(tenure.samples > 0 ? static_cast<double>(tenure.samples) : NAN),
          proof && !proof->certified() ? "uncertified" : number(proof ? proof->gain : NAN),
          number(proof ? proof->risk.value_or(NAN) : NAN, 3),
          number(proof ? proof->cost : NAN),
          tenure.true_cost == INFINITY ? "unstable" : number(tenure.true_cost.value_or(NAN)),
          number(tenure.total_cost / static_cast<double>(tenure.steps))};
}

}  // namespace

std::vector<std::string> run_overview(const sim::RunResult& result) {
  const rt::LoopStatistics& counts = result.statistics;
  std::vector<std::string> lines{
      fmt::format("Ran {} steps {}{}, at a mean cost of {} per step.", counts.steps,
                  result.rate_hz ? fmt::format("at {} Hz", number(*result.rate_hz)) : "in lock step",
                  result.ending == rt::Ending::signal ? " until a signal" : "", number(result.cost(), 6)),
      fmt::format("Swaps: {}. Missed deadlines: {}. Saturated steps: {}.", counts.swaps, counts.missed,
                  counts.saturated)};
  if (result.risk)
    lines.push_back(fmt::format("The risks of its controllers add up to at most {}.", number(*result.risk, 3)));
  return lines;
}

std::vector<std::string> mishap_warnings(const sim::RunResult& result) {
  std::vector<std::string> warnings = result.warnings;
  const auto count = [&](std::int64_t number, const char* what) {
    if (number > 0) warnings.push_back(fmt::format("{}: {}", what, number));
  };
  count(result.infeasible, "redesigns that gave no controller, so that the one before ran on");
  count(result.failed, "designs that failed, so that the controller before ran on");
  count(result.uncertified, "controllers of a baseline strategy that ran without a certificate");
  count(result.lost, "samples that were lost to a full queue");
  count(result.refused_setpoints, "setpoints that were refused, since the inputs cannot hold them within their limits");
  return warnings;
}

Table tenure_table(const sim::RunResult& result) {
  constexpr std::size_t first_shown = 7;
  constexpr std::size_t last_shown = 3;
  Table table{{"steps", "samples", "gain", "risk", "cost on model", "cost on plant", "cost measured"}};
  const std::size_t count = result.tenures.size();
  for (std::size_t i = 0; i < count; ++i) {
    if (i < first_shown || i + last_shown >= count || count == first_shown + last_shown + 1) {
      table.rows.push_back(tenure_row(result.tenures[i]));
    } else if (i == first_shown) {
      table.rows.push_back({"..."});
    }
  }
  if (count > 0 && static_cast<std::int64_t>(count) <= result.statistics.swaps) table.rows.push_back({"..."});
  return table;
}

Table latency_table(const sim::RunResult& result) {
  Table table{{"latency", "median", "99%", "99.9%", "max"}};
  if (!result.rate_hz) return table;
  const rt::LoopStatistics& counts = result.statistics;
  for (const auto& [name, latency] :
       {std::pair{"wake-up", counts.wake}, {"measurement to command", counts.act}, {"whole step", counts.step}}) {
    table.rows.push_back({name});
    for (const std::int64_t ns : {latency.p50, latency.p99, latency.p999, latency.max})
      table.rows.back().push_back(duration(1e-9 * static_cast<double>(ns)));
  }
  return table;
}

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
