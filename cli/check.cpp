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
  std::optional<std::string> output;
  std::optional<std::string> report;
  bool json = false;
};

Exit run_check(CheckFlags& flags) {
  // A controller may be sealed where it is, but no report may replace it.
  Outputs outputs({flags.model}, flags.json);
  if (flags.report) file::check_writable(*flags.report, {flags.controller});
  outputs.add(flags.report);
  if (flags.output && *flags.output != "-") file::check_writable(*flags.output, {flags.model});
  const Model model = read_model(flags.model);
  const ControllerFile file = tasks::read_controller_for(model, flags.controller);
  // What is written may be deployed, so it is held to the ceiling of a design.
  if (flags.output && !with_defaults(flags.options, model, file).peak_sensitivity) {
    flags.options.peak_sensitivity = default_peak_ceiling;
  }
  const auto [checked, found, failure] =
      tasks::check(model, file, flags.options, Vigil("checking", flags.options.time_limit).tell());
  const Certificate& certificate = checked.certificate();
  if (flags.report) {
    const std::vector<ReportSource> sources{{"model", flags.model}, {"controller", flags.controller}};
    file::write_file(*flags.report, check_report(model, file, certificate, found, sources));
  }
  if (flags.output && !failure) {
    outputs.add(flags.output);
    file::write_file(*flags.output, checked.text());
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
  flags.add("-o,--output", "FILE", given->output, "If it passes, write it with this model, its certificate and a seal");
  flags.add("--report", "FILE", given->report, "Also write an HTML page for a design review, whatever the verdict");
  flags.toggle("--json", given->json, "Print the summary as one JSON object");
  return [given] { return run_check(*given); };
}

}  // namespace dualis::cli
