#include "dualis/sim/summary.hpp"

#include <nlohmann/json.hpp>

#include "report/page/plain_text.hpp"
#include "report/sim/tables.hpp"
#include "sim/trials/outcome.hpp"
#include "support/json_text.hpp"

namespace dualis::sim {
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
              {"controllers", Json::array()}};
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

Json strategy_json(const StrategyResult& strategy) {
  const CostSummary& total = strategy.total;
  Json object{{"explore", strategy.explore.mean},
              {"exploit", strategy.exploit.mean},
              {"total", total.mean},
              {"total_stderr", total.mean_stderr},
              {"ratio", total.ratio},
              {"ratio_stderr", total.ratio_stderr},
              {"median", total.median},
              {"p90", total.p90},
              {"p99", total.p99},
              {"max", total.max}};
  for (const auto& [name, part] :
       {std::pair{std::string("explore"), strategy.explore}, {"exploit", strategy.exploit}}) {
    object[name + "_stderr"] = part.mean_stderr;
    object[name + "_median"] = part.median;
    object[name + "_ratio"] = part.ratio;
    object[name + "_ratio_stderr"] = part.ratio_stderr;
  }
  for (const auto& [name, field] : mishap_fields) object[name] = strategy.mishaps.*field;
  object["designs"] = strategy.designs;
  object["unstable_designs"] = strategy.unstable_designs;
  return object;
}

Json study_json(const Study& study) {
  Json object{{"trials", study.trials},
              {"seed", study.seed},
              {"horizon", study.checkpoints.back()},
              {"explore_steps", study.explore_steps}};
  if (study.uncounted > 0) object["uncounted_trials"] = study.uncounted;
  for (const StrategyResult& strategy : study.strategies) object["strategies"][strategy.name] = strategy_json(strategy);
  return object;
}

}  // namespace

Summary summarise(const RunResult& result) {
  return {
      report::plain_text(report::run_overview(result), {report::tenure_table(result), report::latency_table(result)}),
      file::json_text(run_json(result))};
}

std::vector<std::string> run_warnings(const RunResult& result) { return report::mishap_warnings(result); }

Summary summarise(const Study& study) {
  return {report::plain_text({report::study_overview(study)},
                             {report::cost_table(study), report::quantile_table(study), report::mishap_table(study),
                              report::design_count_table(study)}),
          file::json_text(study_json(study))};
}

}  // namespace dualis::sim
