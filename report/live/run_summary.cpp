#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "report/live/run_tables.hpp"
#include "report/live/summary.hpp"
#include "report/page/plain_text.hpp"
#include "support/json_text.hpp"

namespace dualis::live {
namespace {

using file::Json;

Json latency_json(const rt::Latency& latency) {
  return {{"p50", latency.p50}, {"p99", latency.p99}, {"p999", latency.p999}, {"max", latency.max}};
}

Json run_json(const RunResult& result) {
  const rt::LoopStatistics& counts = result.statistics;
  Json object{{"steps", counts.steps},
              {"cost", result.cost()},
              {"total_cost", result.total_cost},
              {"swaps", counts.swaps},
              {"risk", file::or_null(result.risk)},
              {"missed", counts.missed},
              {"saturated", counts.saturated},
              {"faults", counts.faults},
              {"lost", result.lost},
              {"infeasible", result.infeasible},
              {"failed", result.failed},
              {"uncertified", result.uncertified},
              {"refused_setpoints", result.refused_setpoints},
              {"diverged", result.diverged},
              {"wake_ns", latency_json(counts.wake)},
              {"act_ns", latency_json(counts.act)},
              {"step_ns", latency_json(counts.step)},
              {"beyond_limits", result.beyond_limits},
              {"limited", result.limited},
              {"changes", result.changes},
              {"loads", result.loads},
              {"rollbacks", result.rollbacks},
              {"ending", name(result.ending)},
              {"overloads", result.overloads},
              {"alarm_count", result.alarm_count},
              {"alarms", Json::array()},
              {"reserves", Json::object()},
              {"tracking", Json::array()},
              {"controllers", Json::array()}};
  for (const auto& [signal, reserve] : result.reserves) object["reserves"][signal] = reserve;
  for (const auto& [step, kind, signal, message] : result.alarms) {
    const char* action = kind == rt::Alarm::Kind::glitch ? "bridged" : "hand_over";
    object["alarms"].push_back({{"step", step},
                                {"kind", name(kind)},
                                {"signal", signal},
                                {"action", rt::Alarm{kind}.latches() ? "safe_input" : action},
                                {"message", message}});
  }
  for (const Tracking& one : result.tracking) {
    object["tracking"].push_back({{"state", one.state},
                                  {"rms_error", one.rms_error},
                                  {"max_error", one.max_error},
                                  {"overshoot", file::or_null(one.overshoot)},
                                  {"settling_time", file::or_null(one.settling_time)}});
  }
  for (const Tenure& tenure : result.tenures) {
    const auto& proof = tenure.certificate;
    object["controllers"].push_back({{"first_step", tenure.first_step},
                                     {"steps", tenure.steps},
                                     {"samples", tenure.samples},
                                     {"gain", proof ? Json(proof->gain) : Json()},
                                     {"risk", proof ? file::or_null(proof->risk) : Json()},
                                     {"model_cost", proof ? Json(proof->cost) : Json()},
                                     {"plant_cost", file::or_null(tenure.true_cost)},
                                     {"cost", tenure.total_cost / static_cast<double>(tenure.steps)}});
  }
  return object;
}

Json drive_json(const DriveResult& result) {
  Json object = run_json(result.run);
  const LinkCounts& link = result.link;
  object["link"] = {{"corrupt", link.corrupt},
                    {"repeated", link.repeated},
                    {"late", link.late},
                    {"foreign", link.foreign},
                    {"unsent", link.unsent}};
  object["altered"] = result.altered;
  return object;
}

std::vector<report::Table> run_tables(const RunResult& result) {
  return {report::tenure_table(result), report::tracking_table(result), report::latency_table(result)};
}

}  // namespace

Summary summarise(const RunResult& result) {
  return {report::plain_text(report::run_overview(result), run_tables(result)), file::json_text(run_json(result))};
}

std::vector<std::string> run_warnings(const RunResult& result) { return report::mishap_warnings(result); }

Summary summarise(const DriveResult& result) {
  std::vector<std::string> overview = report::run_overview(result.run);
  overview.push_back(report::link_overview(result.link));
  return {report::plain_text(overview, run_tables(result.run)), file::json_text(drive_json(result))};
}

std::vector<std::string> run_warnings(const DriveResult& result) {
  std::vector<std::string> warnings = report::mishap_warnings(result.run);
  if (result.run.statistics.faults > 0) {
    warnings.push_back(
        fmt::format("steps that got the safe input, since a measurement was not a number or too large: {}",
                    result.run.statistics.faults));
  }
  if (result.altered > 0) {
    warnings.push_back(fmt::format(
        "periods in which the machine applied another input than it was sent, which no certificate covers: {}",
        result.altered));
  }
  return warnings;
}

}  // namespace dualis::live
