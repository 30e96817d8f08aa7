#include "dualis/offline/design.hpp"

#include <fmt/format.h>

#include <memory>

#include "cli/command.hpp"
#include "cli/option_flags.hpp"
#include "cli/output.hpp"
#include "cli/request_flags.hpp"
#include "dualis/offline/controller_file.hpp"
#include "dualis/offline/model_file.hpp"
#include "dualis/offline/report.hpp"
#include "dualis/offline/tune.hpp"
#include "dualis/rt/error.hpp"
#include "support/atomic_file.hpp"

namespace dualis::cli {
namespace {

struct DesignFlags {
  std::string model;
  CostFlags cost;
  DesignOptions options;
  StateFlags state_flags;
  std::string output;
  std::optional<std::string> report;
  bool json = false;
};

Weights weights_for(const DesignFlags& flags, const Model& model) {
  if (auto weights = flags.cost.weights_for(model)) return *weights;
  throw InputError(
      "the cost is missing: give --weights FILE, or its diagonals with --q and --r, or let dualis tune choose it");
}

Design design_with_progress(const Model& model, const Weights& weights, DesignOptions options) {
  Progress progress;
  attend(options, progress);
  return design(model, weights, options);
}

Exit run_design(DesignFlags& flags) {
  Outputs outputs({flags.model, flags.cost.file.value_or(flags.model)}, flags.json);
  outputs.add(flags.output);
  outputs.add(flags.report);
  const Model model = read_model(flags.model);
  const Weights weights = weights_for(flags, model);
  flags.state_flags.resolve(model.states);
  print_warnings(model.warnings);
  const DesignOptions options = choose_integral(model, weights, flags.options);
  for (std::size_t i = 0; i < options.integral.size(); ++i) {
    const auto& [state, weight] = options.integral[i];
    if (weight != flags.options.integral[i].value) tell("note", fmt::format("chose --integral {}={}", state, weight));
  }

  const Design result = design_with_progress(model, weights, options);
  for (const std::string& note : result.notes) tell("note", note);
  if (result.status != Status::certified) return report_failure(result, flags.json);
  const Review reviewed = review(model, weights, options, result);
  for (const std::string& warning : reviewed.warnings) tell("warning", warning);
  std::vector<file::Contents> files{{flags.output, controller_text(model, weights, options, result)}};
  if (flags.report) {
    std::vector<ReportSource> sources{{"model", flags.model}, {"controller", flags.output}};
    if (flags.cost.file) sources.insert(sources.begin() + 1, {"weights", *flags.cost.file});
    files.push_back({*flags.report, design_report(model, options, result, reviewed, sources)});
  }
  file::write_files(files);
  outputs.print(summarise(model, options, result, reviewed));
  return Exit::done;
}

}  // namespace

Action declare_design(Flags& flags) {
  const auto given = std::make_shared<DesignFlags>();
  flags.add("MODEL", "FILE", given->model, "A model file, fitted or typed").required();
  given->cost.declare(flags);
  add_options(flags, option_table(given->options), &given->state_flags);
  flags.add("-o,--output", "FILE", given->output, "The controller file to write; - is standard output").required();
  flags.add("--report", "FILE", given->report, "Also write an HTML page for a design review");
  flags.toggle("--json", given->json, "Print the summary as one JSON object");
  return [given] { return run_design(*given); };
}

}  // namespace dualis::cli
