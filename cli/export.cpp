#include <fmt/format.h>

#include <memory>

#include "cli/command.hpp"
#include "cli/output.hpp"
#include "dualis/offline/controller_file.hpp"
#include "dualis/offline/export_c.hpp"
#include "dualis/offline/state_space.hpp"
#include "dualis/rt/error.hpp"
#include "support/atomic_file.hpp"

namespace dualis::cli {
namespace {

enum class Format { c, state_space };

constexpr Option::Words<Format, 2> format_words{{{"c", Format::c}, {"state-space", Format::state_space}}};
constexpr Option::Words<Precision, 2> precision_words{{{"double", Precision::float64}, {"float", Precision::float32}}};

struct ExportFlags {
  std::string controller;
  std::string folder;
  std::string name = "controller";
  Format format = Format::c;
  Precision precision = Precision::float64;
  bool trust_model = false;
  bool no_governor = false;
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
  const CheckOptions options{.trust_model = flags.trust_model || file.options.trust_model,
                             .peak_sensitivity = file.options.peak_sensitivity};
  print_warnings(model.warnings);
  std::vector<std::string> warnings;
  warnings.reserve(model.warnings.size());
  for (const Warning& warning : model.warnings) warnings.push_back(warning.message);
  if (const auto warning = trust_warning(model, options.trust_model)) tell("warning", warnings.emplace_back(*warning));

  if (flags.no_governor && file.controller.guide) {
    file.controller.guide.reset();
    tell("warning",
         warnings.emplace_back(
             "the governor is left out, so a new setpoint is a step, and no limit on a state or a rate holds"));
  }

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
  std::vector<std::pair<std::string, std::string>> paths;
  std::vector<file::Contents> files;
  for (Exported& exported : texts) {
    std::string path = std::filesystem::path(flags.folder) / (flags.name + exported.extension);
    outputs.add(path);
    paths.emplace_back(exported.key, path);
    files.push_back({path, std::move(exported.text)});
  }
  file::write_files(files);
  outputs.print(summarise_export(paths, flags.precision, certificate, warnings));
  return Exit::done;
}

}  // namespace

Action declare_export(Flags& flags) {
  const auto given = std::make_shared<ExportFlags>();
  flags.add("CONTROLLER", "FILE", given->controller, "A file that `dualis design` wrote").required();
  flags.add("-o,--output", "DIR", given->folder, "The folder for NAME.h and NAME.c, or for NAME.json").required();
  flags.add("--name", "NAME", given->name, "The files' name, and the prefix of every identifier (controller)");
  flags.choice("--format", Option::Word(&given->format, &format_words), "C99, or the matrices A, B, C and D as JSON");
  flags.choice("--precision", Option::Word(&given->precision, &precision_words),
               "float is certified again after rounding");
  flags.toggle("--trust-model", given->trust_model,
               "Skip the cross-check of a model that its log rejects (as designed)");
  flags.toggle("--no-governor", given->no_governor, "Leave out the reference governor, for a small processor");
  flags.toggle("--json", given->json, "Print the summary as one JSON object");
  return [given] { return run_export(*given); };
}

}  // namespace dualis::cli
