#include <fmt/core.h>

#include <memory>
#include <nlohmann/json.hpp>

#include "cli/command.hpp"
#include "cli/output.hpp"
#include "dualis/offline/controller_file.hpp"
#include "dualis/offline/export_c.hpp"
#include "dualis/rt/error.hpp"
#include "offline/file/atomic_file.hpp"

namespace dualis::cli {
namespace {

struct ExportFlags {
  std::string controller;
  std::string folder;
  std::string name = "controller";
  Precision precision = Precision::float64;
  bool json = false;
};

Exit run_export(const ExportFlags& flags) {
  ControllerFile file = read_controller(flags.controller);
  if (!file.model) throw InputError(flags.controller + ": there is no \"model\" to certify the controller against");
  const bool single = flags.precision == Precision::float32;
  Certificate certificate = check(*file.model, file);
  if (!certificate.certified())
    return fail(Exit::not_certified, "nothing is exported, because " + explain(certificate));
  if (single) {
    file.controller = rounded_to_float(std::move(file.controller));
    certificate = check(*file.model, file);
    if (!certificate.certified()) {
      return fail(Exit::not_certified, "nothing is exported, because after rounding to float " + explain(certificate) +
                                           ". Use --precision double, or design with a lower --gain-limit.");
    }
  }
  file.controller.cost = certificate.cost;
  file.controller.gain = certificate.gain;
  const ExportedC code = export_c(file.controller, flags.name, flags.precision);

  std::error_code error;
  std::filesystem::create_directories(flags.folder, error);
  if (error) throw InputError(fmt::format("{}: cannot make this folder: {}", flags.folder, error.message()));
  std::string header = std::filesystem::path(flags.folder) / (flags.name + ".h");
  std::string source = std::filesystem::path(flags.folder) / (flags.name + ".c");
  Outputs outputs({flags.controller}, flags.json);
  outputs.add(header);
  outputs.add(source);
  file::write_files({{header, code.header}, {source, code.source}});
  const char* precision = single ? "float" : "double";
  if (flags.json) {
    print_json({{"header", header},
                {"source", source},
                {"precision", precision},
                {"cost", certificate.cost},
                {"gain", certificate.gain}});
  } else {
    print_line(fmt::format("Certified the taps in {}: the gain is {:.5g}, and the cost {:.6g} per step.", precision,
                           certificate.gain, certificate.cost));
    outputs.print_written();
  }
  return Exit::done;
}

}  // namespace

Action declare_export(Flags& flags) {
  const auto given = std::make_shared<ExportFlags>();
  flags.add("CONTROLLER", "FILE", given->controller, "A file that `dualis design` wrote").required();
  flags.add("-o,--output", "DIR", given->folder, "The folder for NAME.h and NAME.c").required();
  flags.add("--name", "NAME", given->name, "The files' name, and the prefix of every identifier (controller)");
  flags.choice<Precision>("--precision", given->precision,
                          {{"double", Precision::float64}, {"float", Precision::float32}},
                          "float is certified again after rounding");
  flags.toggle("--json", given->json, "Print the summary as one JSON object");
  return [given] { return run_export(*given); };
}

}  // namespace dualis::cli
