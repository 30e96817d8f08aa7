#include <memory>

#include "cli/command.hpp"
#include "cli/option_flags.hpp"
#include "cli/output.hpp"
#include "dualis/offline/controller_file.hpp"
#include "dualis/offline/model_file.hpp"

namespace dualis::cli {
namespace {

struct CheckFlags {
  std::string model;
  std::string controller;
  CheckOptions options;
  bool json = false;
};

Exit run_check(const CheckFlags& flags) {
  const Model model = read_model(flags.model);
  const ControllerFile file = read_controller(flags.controller);
  const Certificate certificate = check(model, file, flags.options);
  print_warnings(model.warnings);
  if (const auto warning = trust_warning(model, flags.options.trust_model)) tell("warning", *warning);
  if (!file.weights) tell("note", "the controller's file holds no weights, so the cost is for identities");
  const std::vector<Margins> found = margins(model, file.controller, flags.options.time_limit);
  for (const std::string& warning : margin_warnings(found, file.options.peak_sensitivity)) tell("warning", warning);
  print_summary(summarise(model, certificate, found), flags.json);
  return certificate.certified() ? Exit::done : fail(Exit::not_certified, "not certified: " + explain(certificate));
}

}  // namespace

Action declare_check(Flags& flags) {
  const auto given = std::make_shared<CheckFlags>();
  flags.add("MODEL", "FILE", given->model, "Any model of the machine, such as one from a newer log").required();
  flags.add("CONTROLLER", "FILE", given->controller, "The controller, of which only the taps are trusted").required();
  add_options(flags, option_table(given->options));
  flags.toggle("--json", given->json, "Print the summary as one JSON object");
  return [given] { return run_check(*given); };
}

}  // namespace dualis::cli
