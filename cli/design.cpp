#include "dualis/offline/design.hpp"

#include <fmt/format.h>

#include <memory>
#include <nlohmann/json.hpp>

#include "cli/command.hpp"
#include "cli/output.hpp"
#include "cli/terminal.hpp"
#include "dualis/offline/controller_file.hpp"
#include "dualis/offline/model_file.hpp"
#include "dualis/rt/error.hpp"
#include "offline/design/controller_json.hpp"
#include "offline/file/atomic_file.hpp"
#include "offline/file/model_json.hpp"
#include "offline/file/words.hpp"
#include "offline/log/cells.hpp"
#include "offline/report/design_tables.hpp"

namespace dualis::cli {
namespace {

using file::Json;

struct DesignFlags {
  std::string model;
  std::optional<std::string> weights;
  std::vector<double> q;
  std::vector<double> r;
  std::optional<std::string> setpoint;
  std::optional<std::string> integral;
  DesignOptions options;
  std::string output;
  std::optional<std::string> report;
  bool json = false;
};

void require_count(const std::string& flag, std::size_t count, const std::vector<std::string>& names) {
  if (count == names.size()) return;
  throw InputError(
      fmt::format(R"({} has {} values, but needs one for each of "{}")", flag, count, fmt::join(names, "\", \"")));
}

// STATE=VALUE,... or one value for each state.
std::vector<StateValue> state_values(const std::string& flag, const std::string& text, const Model& model) {
  std::vector<StateValue> values;
  if (text.find('=') == std::string::npos) {
    const std::vector<double> numbers = parse_numbers(flag, text);
    require_count(flag, numbers.size(), model.states);
    for (std::size_t i = 0; i < numbers.size(); ++i) values.push_back({model.states[i], numbers[i]});
    return values;
  }
  for (const std::string& pair : logs::split_names(text)) {
    const std::size_t sign = pair.rfind('=');
    if (sign == std::string::npos) Flags::refuse(flag, pair, R"(STATE=VALUE, quoted as "x, m=1" if it holds a comma)");
    values.push_back({std::string(logs::trimmed(pair.substr(0, sign))), parse_number(flag, pair.substr(sign + 1))});
  }
  return values;
}

Weights weights_for(const DesignFlags& flags, const Model& model) {
  if (flags.weights) return read_weights(*flags.weights, model);
  if (flags.q.empty()) throw InputError("the cost is missing: give --weights FILE, or its diagonals with --q and --r");
  require_count("--q", flags.q.size(), model.states);
  require_count("--r", flags.r.size(), model.inputs);
  return diagonal_weights(flags.q, flags.r);
}

Json outcome_json(const Design& design) {
  return {{"status", name(design.status)},
          {"cost", nullptr},
          {"gain", nullptr},
          {"solver", name(design.solver)},
          {"seconds", design.seconds},
          {"fallbacks", design.fallbacks},
          {"risk", nullptr}};
}

Json certified_json(const Model& model, const Design& design, const Review& review) {
  Json object = outcome_json(design);
  object["cost"] = design.controller.cost;
  object["gain"] = design.certificate.gain;
  object["risk"] = review.risk;
  object["certificate"] = name(design.controller.evidence().kind);
  object["lqr_cost"] = file::or_null(review.lqr_cost);
  object["guaranteed_cost"] = review.guaranteed_cost;
  object["lower_bound"] = design.lower_bound;
  object["setpoint"] = design.controller.setpoint;
  object["setpoint_input"] = design.controller.setpoint_input;
  object["steady_error"] = file::vector_to_json(review.steady_error);
  if (design.plan) object["plan"] = file::plan_to_json(*design.plan);
  if (!design.plan && !design.curve.empty()) object["curve"] = file::grid_to_json(design.curve);
  object["warnings"] = review.warnings;
  for (const Warning& warning : model.warnings) object["warnings"].push_back(warning.message);
  return object;
}

Exit report_failure(const Design& design, bool json) {
  Json object = outcome_json(design);
  object["message"] = design.message;
  if (design.status == Status::infeasible) {
    const Diagnosis& diagnosis = design.diagnosis;
    object["least_gain"] = file::or_null(diagnosis.least_gain);
    if (diagnosis.least_risk) object["least_risk"] = *diagnosis.least_risk;
    if (diagnosis.cause == Diagnosis::Cause::contradicted) object["risk"] = file::or_null(design.certificate.risk);
    if (diagnosis.cause == Diagnosis::Cause::too_little_data) {
      object["data_factor"] = diagnosis.data_factor;
      object["more_samples"] = diagnosis.more_samples;
      object["excite"] = diagnosis.excite;
    }
  }
  if (json) print_json(object);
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

Exit run_design(DesignFlags flags) {
  Outputs outputs({flags.model, flags.weights.value_or(flags.model)}, flags.json);
  outputs.add(flags.output);
  outputs.add(flags.report);
  const Model model = read_model(flags.model);
  const Weights weights = weights_for(flags, model);
  DesignOptions& options = flags.options;
  if (flags.setpoint) options.setpoint = state_values("--setpoint", *flags.setpoint, model);
  if (flags.integral) options.integral = state_values("--integral", *flags.integral, model);
  print_warnings(model.warnings);

  const Design result = design_with_progress(model, weights, options);
  for (const std::string& note : result.notes) tell("note", note);
  if (result.status != Status::certified) return report_failure(result, flags.json);
  const Review reviewed = review(model, weights, options, result);
  for (const std::string& warning : reviewed.warnings) tell("warning", warning);
  std::vector<file::Contents> files{{flags.output, file::controller_text(model, weights, options, result)}};
  if (flags.report) files.push_back({*flags.report, design_report(model, options, result, reviewed)});
  file::write_files(files);
  if (flags.json) {
    print_json(certified_json(model, result, reviewed));
    return Exit::done;
  }
  print_line(report::design_overview(result), outputs.summary());
  print_table(report::design_table(result, reviewed), outputs.summary());
  print_table(report::operating_table(result, reviewed), outputs.summary());
  print_table(report::margin_table(result, options.gain_limit), outputs.summary());
  outputs.print_written();
  return Exit::done;
}

void add_program_flags(Flags& flags, DesignOptions& options) {
  flags.add("--risk", "P", options.risk,
            "Certify that the loop is unstable with at most this probability, such as 0.01 (the small-gain test)");
  flags.toggle("--trust-model", options.trust_model, "Skip the cross-check of a model that its log rejects");
  flags.add("--taps", "F", options.taps, "Length of the response (12)");
  flags.choice("--tail", options.tail, file::words<TailMode>(),
               "After the taps the response decays, or is zero as in the paper");
  flags.add("--gain-limit", "G", options.gain_limit, "The most that the gain may be, below 1 (0.999)");
  flags.choice("--objective", options.objective, file::words<Objective>(),
               "Minimise the cost on the model, or its bound over the region");
  const auto horizon = flags.add("--horizon", "T", options.horizon, "Steps to plan over, which makes the design dual");
  const auto explore = [&options](const std::string& text) {
    options.search_explore = text == "auto";
    if (!options.search_explore) options.explore = parse_integer("--explore", text, 1, INT64_MAX);
  };
  flags.custom("--explore", "STEPS|auto", explore, "Steps until the first redesign (one equal epoch)").needs(horizon);
  flags.add("--epochs", "N", options.epochs, "Controllers in the plan (2)").needs(horizon);
  flags.add("--grid", "N", options.grid, "Points in the search over the margin (16)");
  flags.choice("--solver", options.solver, file::words<Solver>(),
               "auto is native, and CSDP where that does not converge");
  flags.add("--threads", "N", options.threads, "At most this many (one for each core)");
  flags.add("--time-limit", "SECONDS", options.time_limit, "Give up after this long");
}

void add_machine_flags(Flags& flags, DesignFlags& given) {
  flags.add("--setpoint", "X1,X2|STATE=VALUE,...", given.setpoint,
            "Where to hold the states (the equilibrium nearest the log)");
  flags.add("--integral", "STATE=WEIGHT,...", given.integral,
            "Integrate these errors over time, and weigh their squares");
  flags.add("--input-min", "U1,U2", given.options.input_min, "Lower limits of the inputs; -inf for none");
  flags.add("--input-max", "U1,U2", given.options.input_max, "Upper limits of the inputs; inf for none");
  flags.add("--safe-input", "U1,U2", given.options.safe_input,
            "Commanded on a fault or a stop (zero, within the limits)");
}

}  // namespace

Action declare_design(Flags& flags) {
  const auto given = std::make_shared<DesignFlags>();
  flags.add("MODEL", "FILE", given->model, "A model file, fitted or typed").required();
  const auto weights = flags.add("--weights", "FILE", given->weights, R"(The cost, as {"Q": [[...]], "R": [[...]]})");
  auto q = flags.add("--q", "Q1,Q2", given->q, "Or the weight on each state's square").excludes(weights);
  q.needs(flags.add("--r", "R1,R2", given->r, "And the weight on each input's square").needs(q));
  add_machine_flags(flags, *given);
  add_program_flags(flags, given->options);
  flags.add("-o,--output", "FILE", given->output, "The controller file to write; - is standard output").required();
  flags.add("--report", "FILE", given->report, "Also write an HTML page with plots");
  flags.toggle("--json", given->json, "Print the summary as one JSON object");
  return [given] { return run_design(*given); };
}

}  // namespace dualis::cli
