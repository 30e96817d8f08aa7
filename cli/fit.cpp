#include <algorithm>
#include <memory>

#include "cli/command.hpp"
#include "cli/option_flags.hpp"
#include "cli/output.hpp"
#include "dualis/offline/assessment.hpp"
#include "dualis/offline/model_file.hpp"
#include "support/atomic_file.hpp"
#include "support/cells.hpp"

namespace dualis::cli {
namespace {

struct FitFlags {
  std::vector<std::string> logs;
  std::vector<std::string> state_lists;
  std::vector<std::string> input_lists;
  LogOptions columns;
  FitOptions options;
  std::string output;
  std::optional<std::string> report;
  bool json = false;
};

std::vector<std::string> names_in(const std::vector<std::string>& lists) {
  std::vector<std::string> names;
  for (const std::string& list : lists) {
    for (std::string& name : file::split_names(list)) names.push_back(std::move(name));
  }
  return names;
}

Exit run_fit(FitFlags flags) {
  std::vector<std::filesystem::path> logs(flags.logs.begin(), flags.logs.end());
  std::ranges::replace(logs, "-", "/dev/stdin");
  Outputs outputs(logs, flags.json);
  outputs.add(flags.output);
  outputs.add(flags.report);
  flags.columns.states = names_in(flags.state_lists);
  flags.columns.inputs = names_in(flags.input_lists);

  const Assessment assessment = assess(read_logs({flags.logs.begin(), flags.logs.end()}, flags.columns), flags.options);
  std::vector<file::Contents> files{{flags.output, model_text(assessment.model)}};
  if (flags.report) files.push_back({*flags.report, fit_report(assessment)});
  file::write_files(files);
  print_warnings(assessment.model.warnings);
  outputs.print(summarise(assessment));
  return Exit::done;
}

void add_log_flags(Flags& flags, FitFlags& given) {
  flags.repeated("LOG", "FILE", given.logs, "Text logs with a header, fitted together; - is standard input").required();
  flags.repeated("--states", "A,B", given.state_lists, R"(The measured columns. Quote a name with a comma: '"x, m",v')")
      .required();
  flags.repeated("--inputs", "C,D", given.input_lists, "The input columns, each applied after the states in its row")
      .required();
  add_options(flags, option_table(given.columns));
}

}  // namespace

Action declare_fit(Flags& flags) {
  const auto given = std::make_shared<FitFlags>();
  add_log_flags(flags, *given);
  add_options(flags, option_table(given->options));
  flags.add("-o,--output", "FILE", given->output, "The model file to write; - is standard output").required();
  flags.add("--report", "FILE", given->report, "Also write an HTML page with plots");
  flags.toggle("--json", given->json, "Print the summary as one JSON object");
  return [given] { return run_fit(*given); };
}

}  // namespace dualis::cli
