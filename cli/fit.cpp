#include <algorithm>
#include <memory>
#include <nlohmann/json.hpp>

#include "cli/command.hpp"
#include "cli/output.hpp"
#include "dualis/offline/assessment.hpp"
#include "offline/file/atomic_file.hpp"
#include "offline/file/model_json.hpp"
#include "offline/file/words.hpp"
#include "offline/log/cells.hpp"
#include "offline/report/fit_tables.hpp"

namespace dualis::cli {
namespace {

using file::Json;
using file::or_null;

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
    for (std::string& name : logs::split_names(list)) names.push_back(std::move(name));
  }
  return names;
}

Json state_json(const std::string& name, const StateAssessment& state) {
  Json object{
      {"name", name}, {"residual_std", state.residual_std}, {"held_out", nullptr}, {"correlation", state.correlation}};
  if (const auto& fit = state.held_out) {
    object["held_out"] = {{"one_step", fit->one_step},
                          {"ahead", fit->ahead},
                          {"error_ratio", fit->error_ratio},
                          {"free_run", fit->free_run}};
  }
  return object;
}

Json pole_json(std::complex<double> pole) { return {{"real", pole.real()}, {"imaginary", pole.imag()}}; }

void add_order_and_dynamics(const Assessment& assessment, Json& object) {
  const Model& model = assessment.model;
  object["lags"] = model.lags;
  object["offset"] = model.region->mean.has_value();
  object["long_model_lags"] = model.long_model ? Json(model.long_model->lags) : Json();
  if (const auto& choice = assessment.choice) {
    object["feasible"] = nullptr;
    object["choice"] = {{"longest", choice->longest},
                        {"aic", choice->aic},
                        {"bic", choice->bic},
                        {"fades", choice->fades},
                        {"redundant", choice->redundant}};
  }
  const Dynamics& dynamics = assessment.dynamics;
  object["slowest_pole"] = dynamics.slowest_pole ? pole_json(*dynamics.slowest_pole) : Json();
  object["unstable_poles"] = Json::array();
  for (const std::complex<double> pole : dynamics.unstable_poles) object["unstable_poles"].push_back(pole_json(pole));
  object["steady_gain"] = file::matrix_to_json(dynamics.steady_gain);
  object["steady_gain_error"] = file::matrix_to_json(dynamics.steady_gain_error);
}

Json summary_json(const Assessment& assessment) {
  const Model& model = assessment.model;
  const LogSummary& log = assessment.log;
  Json object{{"samples", model.region->samples},
              {"rows", log.rows},
              {"runs", log.runs},
              {"left_out",
               {{"incomplete_rows", log.incomplete_rows}, {"gaps", log.gaps}, {"backward_steps", log.backward_steps}}},
              {"dt", or_null(model.dt)},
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
                                {"effect", input.effect},
                                {"delay", input.delay ? Json(*input.delay) : Json()}});
  }
  add_order_and_dynamics(assessment, object);
  object["warnings"] = file::warnings_to_json(model.warnings);
  return object;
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
  std::vector<file::Contents> files{{flags.output, file::json_text(file::model_to_json(assessment.model))}};
  if (flags.report) files.push_back({*flags.report, fit_report(assessment)});
  file::write_files(files);
  print_warnings(assessment.model.warnings);
  if (flags.json) {
    print_json(summary_json(assessment));
    return Exit::done;
  }
  for (const std::string& line : report::fit_overview(assessment)) print_line(line, outputs.summary());
  print_table(report::state_table(assessment), outputs.summary());
  print_table(report::input_table(assessment), outputs.summary());
  print_table(report::steady_gain_table(assessment), outputs.summary());
  outputs.print_written();
  return Exit::done;
}

void add_log_flags(Flags& flags, FitFlags& given) {
  LogOptions& columns = given.columns;
  flags.repeated("LOG", "FILE", given.logs, "Text logs with a header, fitted together; - is standard input").required();
  flags.repeated("--states", "A,B", given.state_lists, R"(The measured columns. Quote a name with a comma: '"x, m",v')")
      .required();
  flags.repeated("--inputs", "C,D", given.input_lists, "The input columns, each applied after the states in its row")
      .required();
  const auto time =
      flags.add("--time", "COLUMN", columns.time, "Column of times, which gives the period and shows gaps");
  flags.add("--dt", "SECONDS", columns.dt, "The period, if all rows are consecutive").excludes(time);
  flags.add("--run", "COLUMN", columns.run, "Column whose value changes where a new run starts");
  const Choices<double> units{{"s", 1},    {"ms", 1e-3}, {"us", 1e-6}, {"ns", 1e-9},
                              {"min", 60}, {"h", 3600},  {"d", 86400}};
  flags.choice("--time-unit", columns.time_unit, units, "Unit of numeric times (the one in the column's name, or s)")
      .needs(time);
  flags.choice<DecimalMark>("--decimal", columns.decimal,
                            {{"point", DecimalMark::point}, {"comma", DecimalMark::comma}},
                            "The decimal mark, where the log leaves it in doubt");
  flags.add("--from", "SECONDS", columns.from, "Leave out the rows before this time, counted from the first row");
  flags.add("--to", "SECONDS", columns.to, "Leave out the rows after this time");
  flags.add("--decimate", "N", columns.decimate,
            "Keep every Nth measurement, for a controller at N times the period (1)");
}

void add_model_flags(Flags& flags, FitOptions& options) {
  flags.toggle("--offset", options.offset, "Fit a constant term, for data that is not centred on an equilibrium");
  flags.add("--noise-std", "S", options.noise_std, "The noise of every state, if it is known");
  flags.add("--delta", "P", options.delta, "Probability that the true plant lies outside the region (0.1)");
  flags.choice("--region", options.region, file::words<RegionKind>(), "The exact radius, or the paper's larger one");
  const auto lags = [&options](const std::string& text) {
    options.auto_lags = text == "auto";
    if (!options.auto_lags) options.lags = static_cast<int>(parse_integer("--lags", text, 0, INT32_MAX));
  };
  flags.custom("--lags", "N|auto", lags,
               "Samples in the model's state; auto chooses them, and the offset, from the log (1)");
}

}  // namespace

Action declare_fit(Flags& flags) {
  const auto given = std::make_shared<FitFlags>();
  add_log_flags(flags, *given);
  add_model_flags(flags, given->options);
  flags.add("-o,--output", "FILE", given->output, "The model file to write; - is standard output").required();
  flags.add("--report", "FILE", given->report, "Also write an HTML page with plots");
  flags.toggle("--json", given->json, "Print the summary as one JSON object");
  return [given] { return run_fit(*given); };
}

}  // namespace dualis::cli
