#include "dualis/sim/trials.hpp"

#include <fmt/core.h>

#include <memory>
#include <nlohmann/json.hpp>

#include "cli/command.hpp"
#include "cli/output.hpp"
#include "cli/terminal.hpp"
#include "offline/file/atomic_file.hpp"
#include "offline/file/words.hpp"
#include "offline/log/cells.hpp"
#include "sim/report/tables.hpp"
#include "sim/trials/outcome.hpp"

namespace dualis::cli {
namespace {

using file::Json;

struct TrialFlags {
  std::string scenario;
  std::optional<std::string> strategies;
  std::optional<Solver> solver;
  sim::TrialOptions options;
  std::optional<std::string> csv;
  std::optional<std::string> report;
  bool json = false;
};

Json strategy_json(const sim::StrategyResult& strategy) {
  const sim::CostSummary& total = strategy.total;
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
  for (const auto& [name, field] : sim::mishap_fields) object[name] = strategy.mishaps.*field;
  return object;
}

Json summary_json(const sim::Study& study) {
  Json object{{"trials", study.trials},
              {"seed", study.seed},
              {"horizon", study.checkpoints.back()},
              {"explore_steps", study.explore_steps}};
  for (const sim::StrategyResult& strategy : study.strategies)
    object["strategies"][strategy.name] = strategy_json(strategy);
  return object;
}

sim::Study run_with_progress(const sim::Scenario& scenario, sim::TrialOptions options) {
  Progress progress;
  options.cancel = &catch_interrupts();
  options.progress = [&](std::int64_t done) {
    progress.show("trials", static_cast<std::size_t>(done), static_cast<std::size_t>(options.trials));
  };
  return sim::run_trials(scenario, options);
}

Exit run_study(TrialFlags flags) {
  sim::Scenario scenario = sim::read_scenario(flags.scenario);
  if (flags.solver) scenario.design.solver = *flags.solver;
  if (flags.strategies) {
    scenario.strategies.clear();
    for (const std::string& name : logs::split_names(*flags.strategies))
      scenario.strategies.push_back(sim::builtin_strategy(name));
  }
  Outputs outputs(scenario.files, flags.json);
  outputs.add(flags.csv);
  outputs.add(flags.report);
  const auto cluster = sim::join_cluster();
  flags.options.cluster = cluster.get();
  flags.options.csv = flags.csv;

  const sim::Study study = run_with_progress(scenario, flags.options);
  if (cluster && cluster->rank() != 0) return Exit::done;
  if (study.resumed > 0) tell("note", fmt::format("{} trials came from {}", study.resumed, flags.csv.value_or("")));
  if (study.trials < flags.options.trials) {
    return fail(Exit::interrupted, fmt::format("interrupted after {} trials. {}", study.trials,
                                               flags.csv ? "Run the same command with --resume to go on."
                                                         : "With --csv, a study can be resumed."));
  }
  if (flags.report) file::write_file(*flags.report, sim::trials_report(study));
  if (flags.json) {
    print_json(summary_json(study));
    return Exit::done;
  }
  print_line(report::study_overview(study), outputs.summary());
  print_table(report::cost_table(study), outputs.summary());
  print_table(report::quantile_table(study), outputs.summary());
  print_table(report::mishap_table(study), outputs.summary());
  outputs.print_written();
  return Exit::done;
}

}  // namespace

Action declare_trials(Flags& flags) {
  const auto given = std::make_shared<TrialFlags>();
  sim::TrialOptions& options = given->options;
  flags.add("SCENARIO", "FILE", given->scenario, "A TOML file: the plant, the cost, the data and the schedule")
      .required();
  flags.add("--trials", "N", options.trials, "How many (1000)");
  flags.add("--seed", "N", options.seed, "Decides all data and noise (0)");
  flags.add("--strategies", "A,B", given->strategies,
            "In place of the scenario's; the others are compared with the first");
  flags.add("--threads", "N", options.threads, "At most this many in each process (one for each core)");
  flags.choice("--solver", given->solver, file::words<Solver>(), "In place of the scenario's");
  const auto csv = flags.add("--csv", "FILE", given->csv, "Write each trial's results as they come");
  flags.toggle("--resume", options.resume, "Take the trials that the CSV file already holds").needs(csv);
  flags.add("--report", "FILE", given->report, "Also write an HTML page with plots");
  flags.toggle("--json", given->json, "Print the summary as one JSON object");
  return [given] { return run_study(*given); };
}

}  // namespace dualis::cli
