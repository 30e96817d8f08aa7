#include "tasks/check.hpp"

#include <memory>

#include "cli/command.hpp"
#include "cli/option_flags.hpp"
#include "cli/output.hpp"
#include "cli/vigil.hpp"
#include "dualis/offline/model_file.hpp"
#include "dualis/offline/report.hpp"
#include "support/atomic_file.hpp"

namespace dualis::cli {
namespace {

struct CheckFlags {
  std::string model;
  std::string controller;
  CheckOptions options;
  std::optional<std::string> report;
  bool json = false;
};

Exit run_check(CheckFlags& flags) {
  Outputs outputs({flags.model, flags.controller}, flags.json);
  outputs.add(flags.report);
  const Model model = read_model(flags.model);
  const ControllerFile file = tasks::read_controller_for(model, flags.controller);
  const auto [certificate, found, failure] =
      tasks::check(model, file, flags.options, Vigil("checking", flags.options.time_limit).tell());
  if (flags.report) {
    const std::vector<ReportSource> sources{{"model", flags.model}, {"controller", flags.controller}};
    file::write_file(*flags.report, check_report(model, file, certificate, found, sources));
  }
  outputs.print(summarise(model, certificate, found));
  return status_of(failure);
}

}  // namespace

Action declare_check(Flags& flags) {
  const auto given = std::make_shared<CheckFlags>();
  flags.add("MODEL", "FILE", given->model, "Any model of the machine, such as one from a newer log").required();
  flags.add("CONTROLLER", "FILE", given->controller, "The controller, of which only the taps are trusted").required();
  add_options(flags, option_table(given->options));
  flags.add("--report", "FILE", given->report, "Also write an HTML page for a design review, whatever the verdict");
  flags.toggle("--json", given->json, "Print the summary as one JSON object");
  return [given] { return run_check(*given); };
}

}  // namespace dualis::cli
