#include <memory>
#include <nlohmann/json.hpp>

#include "cli/command.hpp"
#include "cli/output.hpp"
#include "dualis/offline/controller_file.hpp"
#include "dualis/offline/model_file.hpp"
#include "offline/report/markup.hpp"

namespace dualis::cli {
namespace {

struct CheckFlags {
  std::string model;
  std::string controller;
  bool json = false;
};

Exit run_check(const CheckFlags& flags) {
  const Model model = read_model(flags.model);
  const ControllerFile file = read_controller(flags.controller);
  const Certificate certificate = check(model, file);
  print_warnings(model.warnings);
  if (!file.weights) tell("note", "the controller's file holds no weights, so the cost is for identities");
  if (flags.json) {
    print_json({{"certified", certificate.certified()},
                {"stable", certificate.stable},
                {"cost", certificate.cost},
                {"gain", certificate.gain},
                {"guaranteed_cost", certificate.guaranteed_cost()}});
  } else if (certificate.certified()) {
    print_line("Certified: " + explain(certificate) + ".");
    print_table({.rows = {{"cost", report::number(certificate.cost, 6), "per step, on the model"},
                          {"gain", report::number(certificate.gain, 5), "proved"},
                          {"guaranteed cost", report::number(certificate.guaranteed_cost(), 6),
                           "per step, on any plant in the region"}},
                 .remarks = true});
  }
  return certificate.certified() ? Exit::done : fail(Exit::not_certified, "not certified: " + explain(certificate));
}

}  // namespace

Action declare_check(Flags& flags) {
  const auto given = std::make_shared<CheckFlags>();
  flags.add("MODEL", "FILE", given->model, "Any model of the machine, such as one from a newer log").required();
  flags.add("CONTROLLER", "FILE", given->controller, "The controller, of which only the taps are trusted").required();
  flags.toggle("--json", given->json, "Print the summary as one JSON object");
  return [given] { return run_check(*given); };
}

}  // namespace dualis::cli
