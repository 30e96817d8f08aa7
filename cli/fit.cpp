#include <memory>

#include "cli/command.hpp"
#include "cli/option_flags.hpp"
#include "cli/output.hpp"
#include "cli/request_flags.hpp"
#include "dualis/offline/assessment.hpp"
#include "dualis/offline/model_file.hpp"
#include "support/atomic_file.hpp"
#include "tasks/time_limit.hpp"

namespace dualis::cli {
namespace {

struct FitFlags {
  std::vector<std::string> logs;
  ColumnFlags columns;
  StateFlags state_flags;
  LogOptions rows;
  FitOptions options;
  std::optional<double> time_limit;
  std::string output;
  std::optional<std::string> report;
  bool json = false;
};

Exit run_fit(FitFlags& flags) {
  Outputs outputs(files_of(flags.logs), flags.json);
  outputs.add(flags.output);
  outputs.add(flags.report);

  flags.columns.resolve(flags.rows);
  flags.state_flags.resolve(flags.rows.states);
  std::optional<Vigil> vigil(std::in_place, "fitting", flags.time_limit);
  const Assessment assessment = assess(read_logs({flags.logs.begin(), flags.logs.end()}, flags.rows), flags.options);
  std::vector<file::Contents> files{{flags.output, model_text(assessment.model)}};
  if (flags.report) files.push_back({*flags.report, fit_report(assessment)});
  vigil.reset();
  file::write_files(files);
  tasks::tell_warnings(assessment.model, remark);
  outputs.print(summarise(assessment));
  return Exit::done;
}

}  // namespace

Action declare_fit(Flags& flags) {
  const auto given = std::make_shared<FitFlags>();
  flags
      .repeated("LOG", "FILE", given->logs,
                "Logs as text, MAT-files or NumPy arrays, fitted together; - is standard input")
      .required();
  given->columns.declare(flags, true);
  add_options(flags, option_table(given->rows));
  add_options(flags, option_table(given->options), &given->state_flags);
  add_options(flags, {tasks::time_limit_option(given->time_limit)});
  flags.add("-o,--output", "FILE", given->output, "The model file to write; - is standard output").required();
  flags.add("--report", "FILE", given->report, "Also write an HTML page with plots");
  flags.toggle("--json", given->json, "Print the summary as one JSON object");
  return [given] { return run_fit(*given); };
}

}  // namespace dualis::cli
