#include "tasks/export.hpp"

#include <fmt/format.h>

#include "dualis/offline/state_space.hpp"
#include "dualis/support/error.hpp"
#include "tasks/time_limit.hpp"

namespace dualis::tasks {
namespace {

constexpr Option::Words<Format, 2> format_words{{{"c", Format::c}, {"state-space", Format::state_space}}};
constexpr Option::Words<Precision, 2> precision_words{{{"double", Precision::float64}, {"float", Precision::float32}}};

// One file to write, with its key in the summary.
struct Exported {
  const char* key;
  const char* extension;
  std::string text;
};

std::vector<Exported> texts_of(const rt::ControlLaw& law, const std::string& name,
                               const std::vector<std::string>& warnings, const ExportOptions& options) {
  if (options.format == Format::state_space) {
    require_export_name(name);
    return {{"file", ".json", export_state_space(law, warnings)}};
  }
  ExportedC code = export_c(law, name, options.precision, warnings);
  return {{"header", ".h", std::move(code.header)}, {"source", ".c", std::move(code.source)}};
}

// Rounds the law if it is to run in single precision, and attaches the certificate of what will run.
Certificate certify_as_exported(const Model& model, ControllerFile& file, const CheckOptions& proof,
                                Precision precision) {
  Certificate certificate = dualis::check(model, file, proof);
  if (!certificate.certified()) {
    throw Failure(Failure::Kind::not_certified, "nothing is exported, because " + explain(certificate));
  }
  require_whole_range(certificate, file.controller);
  if (precision == Precision::float32) {
    file.controller = rounded_to_float(std::move(file.controller));
    certificate = dualis::check(model, file, proof);
    if (!certificate.certified()) {
      throw Failure(Failure::Kind::not_certified,
                    fmt::format("nothing is exported, because after rounding to float {}. Use --precision double, or "
                                "design with a lower {}.",
                                explain(certificate), certificate.risk_limit ? "--risk" : "--gain-limit"));
    }
  }
  attach(certificate, file.controller);
  return certificate;
}

}  // namespace

OptionTable option_table(ExportOptions& options) {
  using enum Option::Reach;
  return {
      {"name", &options.name, flag, "NAME", "The files' name, and the prefix of every identifier (controller)"},
      {"format", Option::Word(&options.format, &format_words), flag, "", "C99, or the matrices A, B, C and D as JSON"},
      {"precision", Option::Word(&options.precision, &precision_words), flag, "",
       "float is certified again after rounding"},
      {"trust_model", &options.trust_model, flag, "",
       "Skip the cross-check of a model that its log rejects (as designed)"},
      {"no_governor", &options.no_governor, flag, "", "Leave out the reference governor, for a small processor"},
      {"no_guard", &options.no_guard, flag, "", "Leave out the guard, where the program has its own"},
      time_limit_option(options.time_limit),
  };
}

Export prepare_export(ControllerFile file, const std::string& source, const std::filesystem::path& folder,
                      const ExportOptions& options, const Tell& tell) {
  if (!file.model) throw InputError(source + ": there is no \"model\" to certify the controller against");
  const Model& model = *file.model;
  const CheckOptions proof{.trust_model = options.trust_model || file.options.trust_model,
                           .peak_sensitivity = file.options.peak_sensitivity,
                           .cancel = options.cancel};
  tell_warnings(model, tell);
  std::vector<std::string> warnings;
  warnings.reserve(model.warnings.size());
  for (const Warning& warning : model.warnings) warnings.push_back(warning.message);
  if (const auto warning = trust_warning(model, proof.trust_model))
    tell(Remark::warning, warnings.emplace_back(*warning));
  if (options.no_governor && file.controller.guide) {
    if (file.controller.range && file.controller.range->is_scheduled()) {
      throw InputError(
          "this controller's gain follows its governor's reference, so --no-governor cannot leave that out");
    }
    file.controller.guide.reset();
    tell(Remark::warning,
         warnings.emplace_back(
             "the governor is left out, so a new setpoint is a step, and no limit on a state or a rate holds"));
  }
  if (options.no_guard && file.controller.guard) {
    file.controller.guard.reset();
    tell(Remark::warning,
         warnings.emplace_back("the guard is left out, so nothing notices a failed sensor or an oscillation"));
  }

  const Certificate certificate = certify_as_exported(model, file, proof, options.precision);
  const std::string name = options.name.value_or("controller");
  std::vector<Exported> texts = texts_of(file.controller, name, warnings, options);

  std::error_code error;
  std::filesystem::create_directories(folder, error);
  if (error) throw InputError(fmt::format("{}: cannot make this folder: {}", folder.string(), error.message()));
  Export result;
  std::vector<std::pair<std::string, std::string>> paths;
  for (Exported& exported : texts) {
    const std::filesystem::path path = folder / (name + exported.extension);
    paths.emplace_back(exported.key, path.string());
    result.files.push_back({path, std::move(exported.text)});
  }
  result.summary = summarise_export(paths, options.precision, certificate, warnings);
  return result;
}

}  // namespace dualis::tasks
