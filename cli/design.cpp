#include "dualis/offline/design.hpp"

#include <memory>

#include "cli/command.hpp"
#include "cli/option_flags.hpp"
#include "cli/output.hpp"
#include "cli/terminal.hpp"
#include "dualis/offline/controller_file.hpp"
#include "dualis/offline/model_file.hpp"
#include "dualis/offline/report.hpp"
#include "dualis/rt/error.hpp"
#include "support/atomic_file.hpp"

namespace dualis::cli {
namespace {

struct DesignFlags {
  std::string model;
  std::optional<std::string> weights;
  std::vector<double> q;
  std::vector<double> r;
  DesignOptions options;
  StateFlags state_flags;
  std::string output;
  std::optional<std::string> report;
  bool json = false;
};

Weights weights_for(const DesignFlags& flags, const Model& model) {
  if (flags.weights) return read_weights(*flags.weights, model);
  if (flags.q.empty()) throw InputError("the cost is missing: give --weights FILE, or its diagonals with --q and --r");
  require_count("--q", flags.q.size(), model.states);
  require_count("--r", flags.r.size(), model.inputs);
  return diagonal_weights(flags.q, flags.r);
}

Exit report_failure(const Design& design, bool json) {
  print_summary(summarise_failure(design), json);
  if (design.status == Status::cancelled) return fail(Exit::interrupted, design.message);
  return fail(design.status == Status::infeasible ? Exit::not_certified : Exit::failed, design.message);
}

Design design_with_progress(const Model& model, const Weights& weights, DesignOptions options) {
  Progress progress;
  options.cancel = &catch_interrupts();
  options.progress = [&](const char* search, std::size_t done, std::size_t total) {
    progress.show(search, done, total);
  };
  return design(model, weights, options);
}

Exit run_design(DesignFlags& flags) {
  Outputs outputs({flags.model, flags.weights.value_or(flags.model)}, flags.json);
  outputs.add(flags.output);
  outputs.add(flags.report);
  const Model model = read_model(flags.model);
  const Weights weights = weights_for(flags, model);
  flags.state_flags.resolve(model.states);
  const DesignOptions& options = flags.options;
  print_warnings(model.warnings);

  const Design result = design_with_progress(model, weights, options);
  for (const std::string& note : result.notes) tell("note", note);
  if (result.status != Status::certified) return report_failure(result, flags.json);
  const Review reviewed = review(model, weights, options, result);
  for (const std::string& warning : reviewed.warnings) tell("warning", warning);
  std::vector<file::Contents> files{{flags.output, controller_text(model, weights, options, result)}};
  if (flags.report) {
    std::vector<ReportSource> sources{{"model", flags.model}, {"controller", flags.output}};
    if (flags.weights) sources.insert(sources.begin() + 1, {"weights", *flags.weights});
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
  const auto weights = flags.add("--weights", "FILE", given->weights, R"(The cost, as {"Q": [[...]], "R": [[...]]})");
  auto q = flags.add("--q", "Q1,Q2", given->q, "Or the weight on each state's square").excludes(weights);
  q.needs(flags.add("--r", "R1,R2", given->r, "And the weight on each input's square").needs(q));
  add_options(flags, option_table(given->options), &given->state_flags);
  flags.add("-o,--output", "FILE", given->output, "The controller file to write; - is standard output").required();
  flags.add("--report", "FILE", given->report, "Also write an HTML page for a design review");
  flags.toggle("--json", given->json, "Print the summary as one JSON object");
  return [given] { return run_design(*given); };
}

}  // namespace dualis::cli
