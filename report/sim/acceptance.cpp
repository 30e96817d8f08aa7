#include "report/sim/acceptance.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "report/page/markup.hpp"

namespace dualis::report {
namespace {

constexpr std::size_t most_causes_shown = 5;

std::string percent(double share) { return std::isfinite(share) ? number(100 * share, 3) + "%" : number(share); }

std::string settling(double seconds, const sim::Study& study) {
  if (std::isinf(seconds)) return "never";
  return study.dt && !std::isnan(seconds) ? duration(seconds) : number(seconds);
}

double share_passing(const sim::Acceptance& acceptance) {
  return static_cast<double>(acceptance.passed) / static_cast<double>(acceptance.trials);
}

std::span<const sim::Cause> causes_shown(const sim::Acceptance& acceptance) {
  const bool divides = acceptance.passed > 0 && acceptance.passed < acceptance.trials;
  return std::span(acceptance.causes).first(divides ? std::min(acceptance.causes.size(), most_causes_shown) : 0);
}

Table pass_table(const sim::Study& study) {
  Table table{{"controller", "passed", "share", "95% interval", "broke a limit", "worst trial"}};
  for (const auto& strategy : study.strategies) {
    const sim::Acceptance& one = strategy.acceptance;
    table.rows.push_back({strategy.name, fmt::format("{} of {}", one.passed, one.trials), percent(share_passing(one)),
                          percent(one.low) + " to " + percent(one.high), std::to_string(one.broke_limits),
                          std::to_string(one.worst_trial)});
  }
  return table;
}

Table response_table(const sim::Study& study) {
  Table table{{study.state, "", "overshoot", "settling time", "rms error", "saturation"}};
  for (const auto& strategy : study.strategies) {
    const sim::Acceptance& one = strategy.acceptance;
    for (const auto& [name, part] :
         {std::pair{"median", &sim::Spread::median}, {"90%", &sim::Spread::p90}, {"worst", &sim::Spread::max}}) {
      table.rows.push_back({part == &sim::Spread::median ? strategy.name : "", name, percent(one.overshoot.*part),
                            settling(one.settling_time.*part, study), number(one.tracking_error.*part),
                            percent(one.saturation.*part)});
    }
  }
  return table;
}

Table cause_table(const sim::Study& study) {
  Table table{{"failures of", "by", "explained", "in its lowest fifth", "2nd", "3rd", "4th", "highest"}};
  for (const auto& strategy : study.strategies) {
    for (const sim::Cause& cause : causes_shown(strategy.acceptance)) {
      table.rows.push_back({strategy.name, cause.name, percent(cause.explained)});
      std::ranges::transform(cause.failing, std::back_inserter(table.rows.back()), percent);
    }
  }
  return table;
}

// A loop that runs away would flatten the rest, so the axis ends a little beyond what most trials do.
LineChart fan_chart(const sim::Study& study, const sim::StrategyResult& strategy) {
  const sim::Fan& fan = strategy.acceptance.fan;
  std::vector<double> time = fan.steps;
  for (double& step : time) step *= study.dt.value_or(1);
  const auto& [least, low, median, high, most] = fan.quantiles;
  LineChart chart{.title = fmt::format("{}: the first {} trials", strategy.name, fan.trials),
                  .x = {"time", study.dt ? "s" : "steps"},
                  .y = {study.state},
                  .lines = {{"median, and 10% to 90%", time, median, low, high},
                            {"all", time, {}, least, most},
                            {fmt::format("the worst, {}", strategy.acceptance.worst_trial), time, fan.worst},
                            {"target", time, fan.target, {}, {}, Stroke::dashed}}};
  const auto extent = [](std::initializer_list<const std::vector<double>*> lines) {
    std::pair<double, double> range{INFINITY, -INFINITY};
    for (const auto* line : lines) {
      for (const double value : *line) range = {std::fmin(range.first, value), std::fmax(range.second, value)};
    }
    return range;
  };
  const auto [bottom, top] = extent({&median, &fan.target});
  const auto [lowest, highest] = extent({&least, &most, &fan.worst});
  const double room = 3 * (top - bottom);
  if (room > 0 && lowest < bottom - room) chart.y.min = bottom - room;
  if (room > 0 && highest > top + room) chart.y.max = top + room;
  return chart;
}

BarChart cause_chart(const sim::StrategyResult& strategy) {
  BarChart chart{.title = strategy.name + ": failures along each tolerance",
                 .x = {"fifth of the range"},
                 .y = {.name = "trials that fail", .unit = "%", .min = 0},
                 .groups = {"lowest", "2nd", "3rd", "4th", "highest"}};
  for (const sim::Cause& cause : causes_shown(strategy.acceptance)) {
    Bars& bars = chart.series.emplace_back(Bars{cause.name});
    for (const double share : cause.failing) bars.values.push_back(100 * share);
  }
  return chart;
}

}  // namespace

std::string criteria_overview(const sim::Study& study) {
  const sim::Criteria& criteria = study.criteria;
  std::string text = "A trial passes if it is stable and keeps within its limits";
  if (criteria.overshoot) text += ", overshoots by at most " + percent(*criteria.overshoot);
  if (criteria.settling_time) text += ", settles within " + settling(*criteria.settling_time, study);
  if (criteria.tracking_error) text += ", has an rms error of at most " + number(*criteria.tracking_error);
  if (criteria.saturation) text += ", saturates on at most " + percent(*criteria.saturation) + " of its steps";
  return fmt::format("{}. `dualis run --no-pace --seed {} --trial N` replays one.", text, study.seed);
}

std::vector<Table> acceptance_tables(const sim::Study& study) {
  return {pass_table(study), response_table(study), cause_table(study)};
}

void add_acceptance(const sim::Acceptance& acceptance, file::Json& object) {
  for (const auto& [name, spread] : {std::pair{"overshoot", acceptance.overshoot},
                                     {"settling_time", acceptance.settling_time},
                                     {"tracking_error", acceptance.tracking_error},
                                     {"saturation", acceptance.saturation}}) {
    object[name] = {{"median", spread.median}, {"p90", spread.p90}, {"max", spread.max}};
  }
  object["broke_limits"] = acceptance.broke_limits;
  object["passed"] = acceptance.passed;
  object["pass_share"] = share_passing(acceptance);
  object["pass_interval"] = {acceptance.low, acceptance.high};
  object["worst_trial"] = acceptance.worst_trial;
  object["causes"] = file::Json::array();
  for (const sim::Cause& cause : acceptance.causes) {
    object["causes"].push_back({{"tolerance", cause.name}, {"explained", cause.explained}, {"failing", cause.failing}});
  }
}

void add_acceptance(const sim::Study& study, Page& page) {
  page.section("Which trials pass");
  page.paragraph(criteria_overview(study));
  page.table(pass_table(study));
  page.section("Responses");
  for (const auto& strategy : study.strategies) {
    if (strategy.acceptance.fan.trials > 0) page.chart(fan_chart(study, strategy));
  }
  page.table(response_table(study));
  const Table causes = cause_table(study);
  if (causes.rows.empty()) return;
  page.section("What explains the failures");
  page.paragraph(
      "A tolerance explains 100% if the fifth of its range in which a trial falls decides whether it passes.");
  for (const auto& strategy : study.strategies) {
    if (!causes_shown(strategy.acceptance).empty()) page.chart(cause_chart(strategy));
  }
  page.table(causes);
}

}  // namespace dualis::report
