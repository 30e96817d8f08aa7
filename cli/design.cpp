#include "tasks/design.hpp"

#include <memory>

#include "cli/command.hpp"
#include "cli/option_flags.hpp"
#include "cli/output.hpp"
#include "cli/request_flags.hpp"
#include "dualis/offline/model_file.hpp"
#include "dualis/offline/report.hpp"
#include "support/atomic_file.hpp"

namespace dualis::cli {
namespace {

struct DesignFlags {
  std::string model;
  tasks::Cost cost;
  DesignOptions options;
  std::optional<std::string> rough;
  StateFlags state_flags;
  std::string output;
  std::optional<std::string> report;
  bool json = false;
};

tasks::Designed design_with_progress(const Model& model, const Weights& weights, DesignOptions options) {
  Vigil vigil("designing", options.time_limit, &catch_interrupts());
  attend(options, vigil);
  return tasks::design(model, weights, options, vigil.tell());
}

Exit run_design(DesignFlags& flags) {
  Outputs outputs({flags.model, flags.cost.file.value_or(flags.model), flags.rough.value_or(flags.model)}, flags.json);
  outputs.add(flags.output);
  outputs.add(flags.report);
  const Model model = read_model(flags.model);
  const Weights weights = flags.cost.required_for(model);
  flags.state_flags.resolve(model.states);
  tasks::add_rough(flags.rough, model, flags.options);

  const auto [options, result, reviewed] = design_with_progress(model, weights, flags.options);
  if (const auto failure = tasks::failure_of(result)) {
    print_summary(summarise_failure(result), flags.json);
    return status_of(failure);
  }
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
  add_cost_flags(flags, given->cost);
  add_options(flags, option_table(given->options), &given->state_flags);
  add_options(flags, {tasks::rough_option(given->rough)});
  flags.add("-o,--output", "FILE", given->output, "The controller file to write; - is standard output").required();
  flags.add("--report", "FILE", given->report, "Also write an HTML page for a design review");
  flags.toggle("--json", given->json, "Print the summary as one JSON object");
  return [given] { return run_design(*given); };
}

}  // namespace dualis::cli
