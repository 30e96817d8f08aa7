#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <memory>
#include <nlohmann/json.hpp>

#include "cli/command.hpp"
#include "cli/output.hpp"
#include "dualis/offline/assessment.hpp"
#include "dualis/offline/model_file.hpp"
#include "dualis/rt/error.hpp"
#include "offline/file/atomic_file.hpp"
#include "offline/file/model_json.hpp"
#include "offline/log/cells.hpp"
#include "offline/report/fit_tables.hpp"

namespace dualis::cli {
namespace {

using file::Json;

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

// A flag that takes one of a few words, each of which stands for a value.
template <typename Target, typename Value>
CLI::Option* add_choice(CLI::App& app, const std::string& name, Target& target,
                        const std::vector<std::pair<std::string, Value>>& choices, const std::string& help) {
  std::vector<std::string> words;
  words.reserve(choices.size());
  for (const auto& choice : choices) words.push_back(choice.first);
  const auto store = [&target, choices](const std::string& word) {
    for (const auto& choice : choices) {
      if (choice.first == word) target = choice.second;
    }
  };
  return app.add_option_function<std::string>(name, store, help)->check(CLI::IsMember(words))->type_name("");
}

std::vector<std::string> names_in(const std::vector<std::string>& lists) {
  std::vector<std::string> names;
  for (const std::string& list : lists) {
    for (std::string& name : logs::split_names(list)) names.push_back(std::move(name));
  }
  return names;
}

void check_outputs(const FitFlags& flags) {
  std::vector<std::filesystem::path> taken;
  taken.reserve(flags.logs.size() + 1);
  for (const std::string& log : flags.logs) taken.emplace_back(log == "-" ? "/dev/stdin" : log);
  file::check_writable(flags.output, taken);
  taken.emplace_back(flags.output);
  if (flags.report) file::check_writable(*flags.report, taken);
}

template <typename T>
Json or_null(const std::optional<T>& value) {
  return value ? Json(*value) : Json();
}

Json state_json(const std::string& name, const StateAssessment& state) {
  Json object{
      {"name", name}, {"residual_std", state.residual_std}, {"held_out", nullptr}, {"correlation", state.correlation}};
  if (const auto& fit = state.held_out) {
    object["held_out"] = {{"one_step", fit->one_step}, {"ahead", fit->ahead}, {"error_ratio", fit->error_ratio}};
  }
  return object;
}

Json summary_json(const Assessment& assessment) {
  const Model& model = assessment.model;
  const LogSummary& log = assessment.log;
  Json object{{"samples", model.region->samples},
              {"rows", log.rows},
              {"runs", log.runs},
              {"left_out",
               {{"incomplete_rows", log.incomplete_rows}, {"gaps", log.gaps}, {"backward_steps", log.backward_steps}}},
              {"dt", or_null(log.dt)},
              {"jitter", or_null(log.jitter)},
              {"radius", model.region->radius},
              {"delta", model.region->delta},
              {"feasible", assessment.diagnosis.feasible},
              {"least_gain", or_null(assessment.diagnosis.least_gain)}};
  for (std::size_t i = 0; i < model.states.size(); ++i) {
    object["states"].push_back(state_json(model.states[i], assessment.states[i]));
  }
  for (std::size_t i = 0; i < model.inputs.size(); ++i) {
    const InputAssessment& input = assessment.inputs[i];
    object["inputs"].push_back({{"name", model.inputs[i]},
                                {"mean", input.mean},
                                {"std", input.deviation},
                                {"independent_share", input.independent_share},
                                {"effect", input.effect}});
  }
  object["warnings"] = file::warnings_to_json(model.warnings);
  return object;
}

void print_summary(const Assessment& assessment, const FitFlags& flags, std::FILE* stream) {
  for (const std::string& line : report::fit_overview(assessment)) fmt::print(stream, "{}\n", line);
  for (const report::Table& table : {report::state_table(assessment), report::input_table(assessment)}) {
    fmt::print(stream, "\n");
    print_table(table.header, table.rows, stream);
  }
  fmt::print(stream, "\nWrote {}{}{}.\n", flags.output, flags.report ? " and " : "", flags.report.value_or(""));
}

bool takes_standard_output(const std::string& path) { return path != "/dev/null" && file::is_standard_output(path); }

Exit run_fit(FitFlags flags) {
  if (flags.output == "-") flags.output = "/dev/stdout";
  if (flags.report == "-") flags.report = "/dev/stdout";
  check_outputs(flags);
  const int streamed =
      (takes_standard_output(flags.output) ? 1 : 0) + (flags.report && takes_standard_output(*flags.report) ? 1 : 0);
  if (streamed + (flags.json ? 1 : 0) > 1) {
    throw InputError("only one of --output, --report and --json can go to standard output");
  }
  flags.columns.states = names_in(flags.state_lists);
  flags.columns.inputs = names_in(flags.input_lists);

  const Assessment assessment = assess(read_logs({flags.logs.begin(), flags.logs.end()}, flags.columns), flags.options);
  if (flags.report) file::write_file(*flags.report, fit_report(assessment));
  write_model(flags.output, assessment.model);
  print_warnings(assessment.model.warnings);
  if (flags.json) {
    print_json(summary_json(assessment));
  } else {
    print_summary(assessment, flags, streamed > 0 ? stderr : stdout);
  }
  return Exit::done;
}

void add_log_flags(CLI::App& app, FitFlags& flags) {
  LogOptions& columns = flags.columns;
  app.add_option("LOG", flags.logs, "Text logs with a header, fitted together; - is standard input")
      ->required()
      ->type_name("FILE");
  app.add_option("--states", flags.state_lists, R"(The measured columns. Quote a name with a comma: '"x, m",v')")
      ->required()
      ->allow_extra_args(false)
      ->type_name("A,B");
  app.add_option("--inputs", flags.input_lists, "The input columns, each applied after the states in its row")
      ->required()
      ->allow_extra_args(false)
      ->type_name("C,D");
  CLI::Option* time = app.add_option("--time", columns.time, "Column of times, which gives the period and shows gaps")
                          ->type_name("COLUMN");
  app.add_option("--dt", columns.dt, "The period, if all rows are consecutive")->type_name("SECONDS")->excludes(time);
  app.add_option("--run", columns.run, "Column whose value changes where a new run starts")->type_name("COLUMN");
  add_choice<std::optional<double>, double>(
      app, "--time-unit", columns.time_unit,
      {{"s", 1}, {"ms", 1e-3}, {"us", 1e-6}, {"ns", 1e-9}, {"min", 60}, {"h", 3600}, {"d", 86400}},
      "Unit of a numeric time column; by default the one its name ends in, or seconds")
      ->needs(time);
  add_choice<DecimalMark, DecimalMark>(app, "--decimal", columns.decimal,
                                       {{"point", DecimalMark::point}, {"comma", DecimalMark::comma}},
                                       "The decimal mark, where the log leaves it in doubt");
}

void add_model_flags(CLI::App& app, FitOptions& options) {
  app.add_flag("--offset", options.offset, "Fit a constant term, for data that is not centred on an equilibrium");
  app.add_option("--noise-std", options.noise_std, "The noise of every state, if it is known")->type_name("S");
  app.add_option("--delta", options.delta, "Probability that the true plant lies outside the region")
      ->capture_default_str();
  add_choice<RegionKind, RegionKind>(app, "--region", options.region,
                                     {{"spectral", RegionKind::spectral}, {"chi2", RegionKind::chi2}},
                                     "The exact radius (the default), or the paper's larger one");
  app.add_option("--lags", options.lags, "Samples in the model's state, for unmeasured states or late inputs")
      ->capture_default_str();
}

}  // namespace

Command add_fit(CLI::App& parent) {
  CLI::App& app = *parent.add_subcommand("fit", "Fit a model and its credible region to logs");
  const auto flags = std::make_shared<FitFlags>();
  add_log_flags(app, *flags);
  add_model_flags(app, flags->options);
  app.add_option("-o,--output", flags->output, "The model file to write; - is standard output")
      ->required()
      ->type_name("FILE");
  app.add_option("--report", flags->report, "Also write an HTML page with plots")->type_name("FILE");
  app.add_flag("--json", flags->json, "Print the summary as one JSON object");
  return {&app, [flags] { return run_fit(*flags); }};
}

}  // namespace dualis::cli
