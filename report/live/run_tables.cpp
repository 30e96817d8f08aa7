#include "report/live/run_tables.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "report/offline/design_tables.hpp"
#include "report/page/markup.hpp"

namespace dualis::report {
namespace {

std::vector<std::string> tenure_row(const live::Tenure& tenure) {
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

std::vector<std::string> run_overview(const live::RunResult& result) {
  const rt::LoopStatistics& counts = result.statistics;
  std::vector<std::string> lines{
      fmt::format("Ran {} steps {}{}, at a mean cost of {} per step.", counts.steps,
                  result.rate_hz ? fmt::format("at {} Hz", number(*result.rate_hz)) : "in lock step",
                  result.ending == rt::Ending::signal ? " until a signal" : "", number(result.cost(), 6)),
      fmt::format("Swaps: {}. Missed deadlines: {}. Saturated steps: {}.", counts.swaps, counts.missed,
                  counts.saturated)};
  if (result.changes + result.loads + result.rollbacks > 0) {
    lines.push_back(fmt::format("Changes of the machine: {}. New loads: {}. Controllers withdrawn: {}.", result.changes,
                                result.loads, result.rollbacks));
  }
  if (!result.reserves.empty()) {
    lines.push_back(fmt::format("Steps beyond a limit on a state or a rate: {}. {}", result.beyond_limits,
                                reserves_overview(result.reserves)));
  }
  if (result.risk)
    lines.push_back(fmt::format("The risks of its controllers add up to at most {}.", number(*result.risk, 3)));
  return lines;
}

std::vector<std::string> mishap_warnings(const live::RunResult& result) {
  std::vector<std::string> warnings = result.warnings;
  const auto count = [&](std::int64_t number, const char* what) {
    if (number > 0) warnings.push_back(fmt::format("{}: {}", what, number));
  };
  // Each hand-over is told, and the first glitch. One that latched is the run's failure.
  const auto glitch = std::ranges::find(result.alarms, rt::Alarm::Kind::glitch, &live::RaisedAlarm::kind);
  for (auto alarm = result.alarms.begin(); alarm != result.alarms.end(); ++alarm) {
    if (alarm != glitch && alarm->kind != rt::Alarm::Kind::hand_over) continue;
    warnings.push_back(alarm->text());
  }
  if (result.alarm_count > 1) count(result.alarm_count, "alarms of the guard");
  count(result.overloads, "times that an input at its limit did not bring the machine back, as under an overload");
  count(result.infeasible, "redesigns that gave no controller, so that the one before ran on");
  count(result.failed, "designs that failed, so that the controller before ran on");
  count(result.uncertified, "controllers of a baseline strategy that ran without a certificate");
  count(result.lost, "samples that were lost to a full queue");
  count(result.refused_setpoints, "setpoints that were refused, since the inputs cannot hold them within their limits");
  count(result.limited,
        "steps on which the target could not be held within the limits, so the nearest that could stood in");
  count(result.beyond_limits, "steps beyond a limit on a state or a rate");
  return warnings;
}

Table tenure_table(const live::RunResult& result) {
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

Table tracking_table(const live::RunResult& result) {
  Table table{{"tracking", "rms error", "largest error", "overshoot", "settling time"}};
  for (const live::Tracking& one : result.tracking) {
    const std::string unsettled = one.overshoot ? "not settled" : number(NAN);
    table.rows.push_back({one.state, number(one.rms_error), number(one.max_error),
                          one.overshoot ? fmt::format("{:.2f}%", 100 * *one.overshoot) : number(NAN),
                          one.settling_time ? duration(*one.settling_time) : unsettled});
  }
  return table;
}

Table latency_table(const live::RunResult& result) {
  Table table{{"latency", "median", "99%", "99.9%", "max"}};
  if (!result.rate_hz) return table;
  const rt::LoopStatistics& counts = result.statistics;
  for (const auto& [name, latency] :
       {std::pair{"wake-up", counts.wake}, {"measurement to command", counts.act}, {"whole step", counts.step}}) {
    if (latency.count == 0 && counts.act.count > 0) continue;  // A machine that sets the pace leaves us no deadline.
    table.rows.push_back({name});
    for (const std::int64_t ns : {latency.p50, latency.p99, latency.p999, latency.max})
      table.rows.back().push_back(duration(1e-9 * static_cast<double>(ns)));
  }
  return table;
}

std::string link_overview(const live::LinkCounts& counts) {
  if (counts == live::LinkCounts()) return "No line was dropped.";
  return fmt::format("Lines dropped: {} corrupt, {} repeated, {} late, {} from another sender. Answers not sent: {}.",
                     counts.corrupt, counts.repeated, counts.late, counts.foreign, counts.unsent);
}

}  // namespace dualis::report
