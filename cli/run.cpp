#include "tasks/run.hpp"

#include <memory>

#include "cli/command.hpp"
#include "cli/option_flags.hpp"
#include "cli/output.hpp"
#include "report/sim/summary.hpp"
#include "support/atomic_file.hpp"

namespace dualis::cli {
namespace {

struct RunFlags {
  std::string scenario;
  tasks::RunRequest request;
  std::optional<std::string> report;
  bool json = false;
};

Exit run_scenario(RunFlags flags) {
  tasks::RunRequest& request = flags.request;
  sim::Scenario scenario = tasks::scenario_for(flags.scenario, request);
  Outputs outputs(scenario.files, flags.json);
  outputs.add(request.session.state);
  outputs.add(request.record);
  outputs.add(flags.report);
  request.trace = flags.report.has_value();

  const live::RunResult result = tasks::run(scenario, request, remark);
  if (flags.report) file::write_file(*flags.report, sim::run_report(scenario, result));
  outputs.print(live::summarise(result));
  return status_of(tasks::failure_of(result));
}

}  // namespace

Action declare_run(Flags& flags) {
  const auto given = std::make_shared<RunFlags>();
  flags.add("SCENARIO", "FILE", given->scenario, "A TOML file: the plant, the cost, the data and the schedule")
      .required();
  add_options(flags, option_table(given->request));
  flags.add("--report", "FILE", given->report, "Also write an HTML page with plots");
  flags.toggle("--json", given->json, "Print the summary as one JSON object");
  return [given] { return run_scenario(*given); };
}

}  // namespace dualis::cli
