#include "report/sim/summary.hpp"

#include <nlohmann/json.hpp>

#include "report/page/plain_text.hpp"
#include "report/sim/acceptance.hpp"
#include "report/sim/tables.hpp"
#include "sim/trials/outcome.hpp"
#include "support/json_text.hpp"

namespace dualis::sim {
namespace {

using file::Json;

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
  object["alarms"] = strategy.alarms;
  object["designs"] = strategy.designs;
  object["unstable_designs"] = strategy.unstable_designs;
  report::add_acceptance(strategy.acceptance, object);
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

Summary summarise(const Study& study) {
  std::vector<std::string> overview{report::study_overview(study)};
  std::vector<report::Table> tables;
  if (study.judged) {
    overview.push_back(report::criteria_overview(study));
    tables = report::acceptance_tables(study);
  }
  tables.insert(tables.end(), {report::cost_table(study), report::quantile_table(study), report::mishap_table(study),
                               report::design_count_table(study)});
  return {report::plain_text(overview, tables), file::json_text(study_json(study))};
}

}  // namespace dualis::sim
