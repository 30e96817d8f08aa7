#include <memory>

#include "cli/command.hpp"
#include "cli/option_flags.hpp"
#include "cli/output.hpp"
#include "dualis/live/rig.hpp"
#include "dualis/offline/controller_file.hpp"
#include "dualis/offline/model_file.hpp"
#include "dualis/offline/report.hpp"
#include "dualis/rt/open_loop.hpp"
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
  const auto pid = live::read_pid(flags.controller, rt::open_loop_law({model.states, model.inputs, model.dt}));
  const ControllerFile file = pid ? ControllerFile{*pid} : read_controller(flags.controller);
  const Certificate certificate = check(model, file, flags.options);
  print_warnings(model.warnings);
  if (const auto warning = trust_warning(model, flags.options.trust_model)) tell("warning", *warning);
  if (!file.weights) tell("note", "the controller's file holds no weights, so the cost is for identities");
  const std::vector<Margins> found = margins(model, file.controller, flags.options.time_limit);
  for (const std::string& warning : margin_warnings(found, file.options.peak_sensitivity)) tell("warning", warning);
  if (flags.report) {
    const std::vector<ReportSource> sources{{"model", flags.model}, {"controller", flags.controller}};
    file::write_file(*flags.report, check_report(model, file, certificate, found, sources));
  }
  outputs.print(summarise(model, certificate, found));
  return certificate.certified() ? Exit::done : fail(Exit::not_certified, "not certified: " + explain(certificate));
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
