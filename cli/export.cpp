#include <fmt/core.h>

#include <memory>
#include <nlohmann/json.hpp>

#include "cli/command.hpp"
#include "cli/output.hpp"
#include "dualis/offline/controller_file.hpp"
#include "dualis/offline/export_c.hpp"
#include "dualis/offline/state_space.hpp"
#include "dualis/rt/error.hpp"
#include "offline/file/atomic_file.hpp"
#include "offline/file/json_text.hpp"

namespace dualis::cli {
namespace {

enum class Format { c, state_space };

struct ExportFlags {
  std::string controller;
  std::string folder;
  std::string name = "controller";
  Format format = Format::c;
  Precision precision = Precision::float64;
  bool trust_model = false;
  bool json = false;
};

// One file to write, with its key in the summary.
struct Exported {
  const char* key;
  const char* extension;
  std::string text;
};

std::vector<Exported> texts_of(const rt::ControlLaw& law, const std::vector<std::string>& warnings,
                               const ExportFlags& flags) {
  if (flags.format == Format::state_space) {
    require_export_name(flags.name);
    return {{"file", ".json", export_state_space(law, warnings)}};
  }
  ExportedC code = export_c(law, flags.name, flags.precision, warnings);
  return {{"header", ".h", std::move(code.header)}, {"source", ".c", std::move(code.source)}};
}

Exit run_export(const ExportFlags& flags) {
  ControllerFile file = read_controller(flags.controller);
  if (!file.model) throw InputError(flags.controller + ": there is no \"model\" to certify the controller against");
  const Model& model = *file.model;
  const CheckOptions options{.trust_model = flags.trust_model || file.options.trust_model};
  print_warnings(model.warnings);
  std::vector<std::string> warnings;
  for (const Warning& warning : model.warnings) warnings.push_back(warning.message);
  if (const auto warning = trust_warning(model, options.trust_model)) tell("warning", warnings.emplace_back(*warning));

  const bool single = flags.precision == Precision::float32;
  Certificate certificate = check(model, file, options);
  if (!certificate.certified())
    return fail(Exit::not_certified, "nothing is exported, because " + explain(certificate));
  if (single) {
    file.controller = rounded_to_float(std::move(file.controller));
    certificate = check(model, file, options);
    if (!certificate.certified()) {
      return fail(Exit::not_certified,
                  fmt::format("nothing is exported, because after rounding to float {}. Use --precision double, or "
                              "design with a lower {}.",
                              explain(certificate), certificate.risk_limit ? "--risk" : "--gain-limit"));
    }
  }
  attach(certificate, file.controller);
  std::vector<Exported> texts = texts_of(file.controller, warnings, flags);

  std::error_code error;
  std::filesystem::create_directories(flags.folder, error);
  if (error) throw InputError(fmt::format("{}: cannot make this folder: {}", flags.folder, error.message()));
  Outputs outputs({flags.controller}, flags.json);
  file::Json summary;
  std::vector<file::Contents> files;
  for (Exported& exported : texts) {
    std::string path = std::filesystem::path(flags.folder) / (flags.name + exported.extension);
    outputs.add(path);
    summary[exported.key] = path;
    files.push_back({path, std::move(exported.text)});
  }
  file::write_files(files);
  const char* precision = single ? "float" : "double";
  if (flags.json) {
    summary.update({{"precision", precision},
                    {"cost", certificate.cost},
                    {"gain", certificate.gain},
                    {"risk", file::or_null(certificate.risk)},
                    {"warnings", warnings}});
    print_json(summary);
  } else {
    print_line(fmt::format(
        "Certified the taps in {}: the gain is {:.5g}, the risk at most {:.3g}, and the cost {:.6g} per step.",
        precision, certificate.gain, certificate.risk.value_or(1), certificate.cost));
    outputs.print_written();
  }
  return Exit::done;
}

}  // namespace

Action declare_export(Flags& flags) {
  const auto given = std::make_shared<ExportFlags>();
  flags.add("CONTROLLER", "FILE", given->controller, "A file that `dualis design` wrote").required();
  flags.add("-o,--output", "DIR", given->folder, "The folder for NAME.h and NAME.c, or for NAME.json").required();
  flags.add("--name", "NAME", given->name, "The files' name, and the prefix of every identifier (controller)");
  flags.choice<Format>("--format", given->format, {{"c", Format::c}, {"state-space", Format::state_space}},
                       "C99, or the matrices A, B, C and D as JSON");
  flags.choice<Precision>("--precision", given->precision,
                          {{"double", Precision::float64}, {"float", Precision::float32}},
                          "float is certified again after rounding");
  flags.toggle("--trust-model", given->trust_model,
               "Skip the cross-check of a model that its log rejects (as designed)");
  flags.toggle("--json", given->json, "Print the summary as one JSON object");
  return [given] { return run_export(*given); };
}

}  // namespace dualis::cli
