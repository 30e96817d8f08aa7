#include "tasks/tune.hpp"

#include <memory>

#include "cli/command.hpp"
#include "cli/dashboard.hpp"
#include "cli/option_flags.hpp"
#include "cli/output.hpp"
#include "cli/request_flags.hpp"
#include "support/atomic_file.hpp"

namespace dualis::cli {
namespace {

namespace fs = std::filesystem;

struct TuneFlags {
  tasks::TuneRequest request;
  ColumnFlags columns;
  StateFlags state_flags;
  std::optional<std::string> report;
  bool json = false;
  std::function<void()> store_again;
};

Exit write_tuned(const TuneFlags& flags, const tasks::TuneResult& result, const Outputs& outputs) {
  if (!result.tuned) {
    print_summary(result.summary, flags.json);
    return status_of(result.failure);
  }
  const auto& [rows, model, tuning] = *result.tuned;
  // On a disk that is nearly full, the controller must not be lost with the report.
  write_controller(flags.request.output, model, tuning.weights, tuning.options, tuning.design);
  if (flags.report) file::write_file(*flags.report, result.report());
  outputs.print(result.summary);
  return Exit::done;
}

tasks::TuneResult fit_and_tune(TuneFlags& flags) {
  tasks::TuneRequest& request = flags.request;
  Vigil vigil("tuning", request.tune.design.time_limit, &catch_interrupts());
  attend(request.tune.design, vigil);
  request.fit.cancel = request.tune.design.cancel;
  flags.state_flags.resolve(request.rows.states);
  LogReader logs = read_logs({request.sources.begin(), request.sources.end()}, request.rows);
  return tasks::tune_log(request, logs, vigil.tell());
}

Exit tune_logs(TuneFlags& flags) {
  tasks::TuneRequest& request = flags.request;
  tasks::require_for_logs(request);
  std::vector<fs::path> inputs = files_of(request.sources);
  if (request.rough) inputs.emplace_back(*request.rough);
  if (request.cost.file) inputs.emplace_back(*request.cost.file);
  Outputs outputs(inputs, flags.json);
  outputs.add(request.output);
  outputs.add(flags.report);

  return write_tuned(flags, fit_and_tune(flags), outputs);
}

Exit tune_rig(TuneFlags& flags) {
  tasks::TuneRequest& request = flags.request;
  const live::Rig rig = tasks::rig_with(request, [&](const live::Rig& read) {
    flags.store_again();
    flags.state_flags.resolve(read.states);
  });
  std::vector<fs::path> inputs = rig.files;
  if (request.cost.file) inputs.emplace_back(*request.cost.file);
  Outputs outputs(inputs, flags.json);
  const std::string named = request.output;
  outputs.add(request.output);
  std::optional<file::Reservation> log, report;
  if (!request.record) request.record = tasks::reserve_beside(named, ".csv", log);
  if (!flags.report) flags.report = tasks::reserve_beside(named, ".html", report);
  outputs.add(request.record);
  outputs.add(flags.report);

  Dashboard dashboard(rig, false);
  const auto tell_of = [&](tasks::Remark kind, const std::string& message) {
    dashboard.clear();
    remark(kind, message);
  };
  const tasks::TuneResult result = tasks::tune_rig(request, rig, dashboard.console(), tell_of);
  dashboard.clear();
  if (result.log_failed) outputs.forget(*request.record);
  return write_tuned(flags, result, outputs);
}

Exit run_tune(TuneFlags& flags) {
  flags.columns.resolve(flags.request.rows);
  return tasks::is_rig(flags.request.sources.front()) ? tune_rig(flags) : tune_logs(flags);
}

}  // namespace

Action declare_tune(Flags& flags) {
  const auto given = std::make_shared<TuneFlags>();
  tasks::TuneRequest& request = given->request;
  flags.repeated("SOURCE", "FILE", request.sources, "A rig or a scenario, whose name ends in .toml, or logs as for fit")
      .required();
  flags.add("-o,--output", "FILE", request.output, "The controller file to write; - is standard output").required();
  flags.add("--report", "FILE", given->report,
            "Write an HTML page for a design review (for a rig, beside the controller)");
  given->columns.declare(flags, false);
  add_cost_flags(flags, request.cost);
  add_options(flags, option_table(request), &given->state_flags);
  flags.toggle("--json", given->json, "Print the summary as one JSON object");
  flags.feature({"--output", "--report", "--states", "--inputs", "--disturbances", "--time", "--dt", "--input-min",
                 "--input-max", "--setpoint", "--range", "--effort", "--pid", "--no-integral", "--json"});
  given->store_again = flags.storing_again();
  return [given] { return run_tune(*given); };
}

}  // namespace dualis::cli
