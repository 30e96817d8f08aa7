#include "dualis/sim/trials.hpp"

#include <fmt/format.h>

#include <memory>

#include "cli/command.hpp"
#include "cli/output.hpp"
#include "cli/terminal.hpp"
#include "dualis/sim/summary.hpp"
#include "support/atomic_file.hpp"
#include "support/cells.hpp"

namespace dualis::cli {
namespace {

struct TrialFlags {
  std::string scenario;
  std::optional<std::string> strategies;
  std::vector<std::string> controllers;
  std::optional<Solver> solver;
  sim::TrialOptions options;
  std::optional<std::string> csv;
  std::optional<std::string> report;
  bool json = false;
};

sim::Study run_with_progress(const sim::Scenario& scenario, sim::TrialOptions options) {
  Progress progress;
  options.cancel = &catch_interrupts();
  options.progress = [&](std::int64_t done) {
    progress.show("trials", static_cast<std::size_t>(done), static_cast<std::size_t>(options.trials));
  };
  return sim::run_trials(scenario, options);
}

sim::Scenario study_for(const TrialFlags& flags) {
  sim::Scenario scenario = sim::read_scenario(flags.scenario);
  if (flags.solver) scenario.design.solver = *flags.solver;
  if (flags.strategies || !flags.controllers.empty()) scenario.strategies.clear();
  for (const std::string& path : flags.controllers) {
    scenario.strategies.push_back(sim::read_fixed_strategy(scenario.files.emplace_back(path), scenario));
  }
  if (!flags.strategies) return scenario;
  for (const std::string& name : file::split_names(*flags.strategies))
    scenario.strategies.push_back(sim::builtin_strategy(name));
  return scenario;
}

// Only the first rank writes, and the others may not even have its folders. They wait to hear whether it can.
bool claim_outputs(Outputs& outputs, TrialFlags& flags, sim::Cluster* cluster) {
  if (cluster != nullptr && cluster->rank() != 0) return cluster->broadcast({}).empty();
  try {
    outputs.add(flags.csv);
    outputs.add(flags.report);
  } catch (...) {
    if (cluster != nullptr) cluster->broadcast("refused");
    throw;
  }
  if (cluster != nullptr) cluster->broadcast({});
  return true;
}

Exit run_study(TrialFlags flags) {
  const sim::Scenario scenario = study_for(flags);
  const auto cluster = sim::join_cluster();
  Outputs outputs(scenario.files, flags.json);
  if (!claim_outputs(outputs, flags, cluster.get())) return Exit::done;
  flags.options.fans = flags.report.has_value();
  flags.options.cluster = cluster.get();
  flags.options.csv = flags.csv;

  const sim::Study study = run_with_progress(scenario, flags.options);
  if (cluster && cluster->rank() != 0) return Exit::done;
  for (const std::string& warning : study.warnings) tell("warning", warning);
  if (study.resumed > 0) tell("note", fmt::format("{} trials came from {}", study.resumed, flags.csv.value_or("")));
  if (study.trials < flags.options.trials) {
    return fail(Exit::interrupted, fmt::format("interrupted after {} trials. {}", study.trials,
                                               flags.csv ? "Run the same command with --resume to go on."
                                                         : "With --csv, a study can be resumed."));
  }
  if (flags.report) file::write_file(*flags.report, sim::trials_report(study));
  outputs.print(sim::summarise(study));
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
  flags.repeated("--controller", "FILE", given->controllers,
                 "Try this controller or PID as it is, in place of the scenario's strategies. May be repeated");
  flags.add("--threads", "N", options.threads, "At most this many in each process (one for each core)");
  flags.choice("--solver", Option::Word(&given->solver, &solver_words), "In place of the scenario's");
  const auto csv = flags.add("--csv", "FILE", given->csv, "Write each trial's results as they come");
  flags.toggle("--resume", options.resume, "Take the trials that the CSV file already holds").needs(csv);
  flags.add("--report", "FILE", given->report, "Also write an HTML page with plots");
  flags.toggle("--json", given->json, "Print the summary as one JSON object");
  return [given] { return run_study(*given); };
}

}  // namespace dualis::cli
