#include <memory>
#include <nlohmann/json.hpp>

#include "cli/command.hpp"
#include "cli/output.hpp"
#include "dualis/offline/controller_file.hpp"
#include "dualis/offline/model_file.hpp"
#include "offline/file/json_text.hpp"
#include "offline/report/design_tables.hpp"
#include "offline/report/markup.hpp"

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
  if (flags.json) {
    print_json(
        {{"certified", certificate.certified()},
         {"stable", certificate.stable},
         {"cost", certificate.cost},
         {"gain", certificate.gain},
         {"guaranteed_cost", certificate.guaranteed_cost()},
         {"risk", file::or_null(certificate.risk)},
         {"certificate", name(certificate.certified() ? certificate.evidence().kind : rt::Evidence::Kind::none)}});
  } else if (certificate.certified()) {
    print_line("Certified: " + explain(certificate) + ".");
    report::Table table{.rows = report::proof_rows(certificate, certificate.guaranteed_cost()), .remarks = true};
    table.rows.insert(table.rows.begin(), {"cost", report::number(certificate.cost, 6), "per step, on the model"});
    print_table(table);
  }
  return certificate.certified() ? Exit::done : fail(Exit::not_certified, "not certified: " + explain(certificate));
}

}  // namespace

Action declare_check(Flags& flags) {
  const auto given = std::make_shared<CheckFlags>();
  flags.add("MODEL", "FILE", given->model, "Any model of the machine, such as one from a newer log").required();
  flags.add("CONTROLLER", "FILE", given->controller, "The controller, of which only the taps are trusted").required();
  flags.add("--risk", "P", given->options.risk,
            "Prove that the loop is unstable with at most this probability (the file's)");
  flags.toggle("--trust-model", given->options.trust_model, "Skip the cross-check of a model that its log rejects");
  flags.add("--time-limit", "SECONDS", given->options.time_limit, "Give up after this long");
  flags.toggle("--json", given->json, "Print the summary as one JSON object");
  return [given] { return run_check(*given); };
}

}  // namespace dualis::cli
