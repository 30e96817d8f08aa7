#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "report/page/page.hpp"
#include "report/sim/acceptance.hpp"
#include "report/sim/tables.hpp"
#include "sim/trials/outcome.hpp"

namespace dualis::sim {
namespace {

using report::Page;

// A strategy that blows up now and then has a mean that would flatten all the others.
bool spans_decades(const Study& study) {
  const auto [least, most] =
      std::ranges::minmax_element(study.strategies, {}, [](const StrategyResult& s) { return s.total.mean; });
  return most->total.mean > 50 * least->total.mean;
}

void add_costs(const Study& study, Page& page) {
  const std::string& first = study.strategies.front().name;
  page.section("Mean costs");
  page.paragraph("Each bar is a mean cost over that of " + first + ", with two paired standard errors either way.");
  report::BarChart chart{.title = "Cost relative to " + first,
                         .x = {"part of the horizon"},
                         .y = {"mean cost / " + first + "'s", "ratio", spans_decades(study)},
                         .groups = {"exploration", "exploitation", "total"},
                         .baseline = 1,
                         .limits = {{1}}};
  for (const StrategyResult& strategy : study.strategies) {
    report::Bars& bars = chart.series.emplace_back(report::Bars{strategy.name});
    for (const CostSummary* part : {&strategy.explore, &strategy.exploit, &strategy.total}) {
      bars.values.push_back(part->ratio);
      bars.errors.push_back(2 * part->ratio_stderr);
    }
  }
  page.chart(chart);
  page.table(report::cost_table(study));
}

void add_regret(const Study& study, Page& page) {
  page.section("Regret over time");
  page.paragraph(fmt::format(
      "The mean of the cost so far, less that of {} on the same noise. Bands are two standard errors either way.",
      study.reference));
  report::LineChart chart{.title = "Regret against " + study.reference,
                          .x = {"time", "steps"},
                          .y = {"regret", "units of Q and R", spans_decades(study)}};
  if (study.explore_steps > 0) chart.markers.push_back({static_cast<double>(study.explore_steps), "first redesign"});
  for (const StrategyResult& strategy : study.strategies) {
    report::Line line{strategy.name, {0}, {0}, {0}, {0}};
    for (std::size_t i = 0; i < study.checkpoints.size(); ++i) {
      line.x.push_back(static_cast<double>(study.checkpoints[i]));
      line.y.push_back(strategy.regret[i]);
      line.low.push_back(strategy.regret[i] - 2 * strategy.regret_stderr[i]);
      line.high.push_back(strategy.regret[i] + 2 * strategy.regret_stderr[i]);
    }
    chart.lines.push_back(std::move(line));
  }
  page.chart(chart);
}

void add_distributions(const Study& study, Page& page) {
  page.section("Distribution of the total cost");
  double least = INFINITY;
  double most = 0;
  for (const StrategyResult& strategy : study.strategies) {
    for (const double total : strategy.totals) least = total > 0 ? std::min(least, total) : least;
    most = std::max(most, std::min(strategy.total.max, 1000 * strategy.total.median));
  }
  report::Histogram chart{
      .title = "Total cost of a trial", .x = {"total cost", "units of Q and R", true}, .y = {"trials", "count"}};
  if (least < most) {
    chart.x.min = least;
    chart.x.max = most;
  }
  for (const StrategyResult& strategy : study.strategies)
    chart.series.push_back(report::bin(strategy.name, strategy.totals, chart.x));
  page.paragraph("Trials beyond the axis count in its last bin.");
  page.chart(chart);
  page.table(report::quantile_table(study));
}

void add_mishaps(const Study& study, Page& page) {
  page.section("Failures");
  page.paragraph("Trials in which each happened at least once. All of them are in the costs above.");
  report::BarChart chart{
      .title = "Trials with a failure", .x = {"kind of failure"}, .y = {.name = "trials", .unit = "count", .min = 0}};
  for (const auto& [name, field] : mishap_fields) chart.groups.emplace_back(name);
  for (const StrategyResult& strategy : study.strategies) {
    report::Bars& bars = chart.series.emplace_back(report::Bars{strategy.name});
    for (const auto& [name, field] : mishap_fields) bars.values.push_back(static_cast<double>(strategy.mishaps.*field));
  }
  page.chart(chart);
  page.table(report::mishap_table(study));
  page.table(report::design_count_table(study));
}

}  // namespace

std::string trials_report(const Study& study) {
  Page page("Monte Carlo study");
  page.paragraph(report::study_overview(study));
  if (study.trials == 0) return page.html();
  for (const std::string& warning : study.warnings) page.warning(warning);
  if (study.judged) report::add_acceptance(study, page);
  add_costs(study, page);
  add_regret(study, page);
  add_distributions(study, page);
  add_mishaps(study, page);
  return page.html();
}

}  // namespace dualis::sim
