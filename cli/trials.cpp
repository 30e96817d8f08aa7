#include "tasks/trials.hpp"

#include <memory>

#include "cli/command.hpp"
#include "cli/option_flags.hpp"
#include "cli/output.hpp"
#include "cli/terminal.hpp"
#include "report/sim/summary.hpp"
#include "support/atomic_file.hpp"
#include "tasks/time_limit.hpp"

namespace dualis::cli {
namespace {

struct TrialFlags {
  std::string scenario;
  std::vector<std::string> controllers;
  tasks::TrialsRequest request;
  std::optional<std::string> report;
  bool json = false;
};

sim::Study run_with_progress(const sim::Scenario& scenario, sim::TrialOptions options,
                             std::optional<double> time_limit) {
  // The limit is an interrupt, so that the finished trials are kept.
  if (time_limit) interrupt_after(*time_limit);
  Progress progress;
  options.cancel = &catch_interrupts();
  options.progress = [&](std::int64_t done) {
    progress.show("trials", static_cast<std::size_t>(done), static_cast<std::size_t>(options.trials));
  };
  return sim::run_trials(scenario, options);
}

// Only the first rank writes, and the others may not even have its folders. They wait to hear whether it can.
bool claim_outputs(Outputs& outputs, TrialFlags& flags, sim::Cluster* cluster) {
  if (cluster != nullptr && cluster->rank() != 0) return cluster->broadcast({}).empty();
  try {
    outputs.add(flags.request.csv);
    outputs.add(flags.report);
  } catch (...) {
    if (cluster != nullptr) cluster->broadcast("refused");
    throw;
  }
  if (cluster != nullptr) cluster->broadcast({});
  return true;
}

Exit run_study(TrialFlags flags) {
  flags.request.controllers.assign(flags.controllers.begin(), flags.controllers.end());
  const sim::Scenario scenario = tasks::study_for(flags.scenario, flags.request);
  const auto cluster = sim::join_cluster();
  Outputs outputs(scenario.files, flags.json);
  if (!claim_outputs(outputs, flags, cluster.get())) return Exit::done;
  sim::TrialOptions options = flags.request.options();
  options.fans = flags.report.has_value();
  options.cluster = cluster.get();

  const sim::Study study = run_with_progress(scenario, options, tasks::checked_limit(flags.request.time_limit));
  if (cluster && cluster->rank() != 0) return Exit::done;
  tasks::conclude(study, flags.request, remark);
  if (flags.report) file::write_file(*flags.report, sim::trials_report(study));
  outputs.print(sim::summarise(study));
  return Exit::done;
}

}  // namespace

Action declare_trials(Flags& flags) {
  const auto given = std::make_shared<TrialFlags>();
  flags.add("SCENARIO", "FILE", given->scenario, "A TOML file: the plant, the cost, the data and the schedule")
      .required();
  add_options(flags, option_table(given->request));
  flags.repeated("--controller", "FILE", given->controllers,
                 "Try this controller or PID as it is, in place of the scenario's strategies. May be repeated");
  flags.add("--report", "FILE", given->report, "Also write an HTML page with plots");
  flags.toggle("--json", given->json, "Print the summary as one JSON object");
  return [given] { return run_study(*given); };
}

}  // namespace dualis::cli
