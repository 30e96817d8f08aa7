#include <fmt/format.h>
#include <fmt/ranges.h>

#include <memory>

#include "cli/dashboard.hpp"
#include "cli/output.hpp"
#include "cli/request_flags.hpp"
#include "cli/running.hpp"
#include "dualis/live/summary.hpp"
#include "dualis/offline/controller_file.hpp"
#include "dualis/rt/error.hpp"
#include "support/atomic_file.hpp"

namespace dualis::cli {
namespace {

namespace fs = std::filesystem;

struct TuneFlags {
  std::vector<std::string> sources;
  ColumnFlags columns;
  FitOptions fit{.auto_lags = true, .friction = true};
  CostFlags cost;
  TuneOptions tune;
  StateFlags state_flags;
  LoopFlags loop;
  std::optional<std::int64_t> steps;
  std::optional<std::uint64_t> seed;
  std::optional<std::string> record;
  std::string output;
  std::optional<std::string> report;
  bool json = false;
  std::function<void()> store_again;
};

bool is_rig(const std::string& source) { return fs::path(source).extension() == ".toml" || source.ends_with(".TOML"); }

std::string quoted_words(std::vector<std::string> words) {
  for (std::string& word : words) {
    if (word.starts_with('-') && word != "-") word.insert(0, "./");
    word = shell_word(word);
  }
  return fmt::format("{}", fmt::join(words, " "));
}

// A file beside the controller's. An earlier log may be all that is left of an afternoon, so none is replaced.
std::string unused_beside(const std::string& output, const std::string& extension) {
  const bool is_file = output != "-" && (!fs::exists(output) || fs::is_regular_file(output));
  const std::string stem = is_file ? fs::path(output).replace_extension().string() : "tuned";
  std::string path = stem + extension;
  for (int copy = 2; fs::exists(path) || path == output; ++copy) path = fmt::format("{}-{}{}", stem, copy, extension);
  return path;
}

// `account` lacks only its commands.
Exit write_tuned(const TuneFlags& flags, const std::vector<std::string>& logs, live::TuningAccount account,
                 const Outputs& outputs) {
  const auto& [rows, model, tuning] = account.tuned;
  print_warnings(model.warnings);
  for (const std::string& note : tuning.design.notes) tell("note", note);
  for (const std::string& warning : account.review.warnings) tell("warning", warning);
  account.commands = {
      fmt::format("dualis fit {} {} -o model.json", quoted_words(logs), fit_flags(rows, flags.fit)),
      fmt::format("dualis design model.json {} -o {}", design_flags(tuning, flags.cost.file.value_or("FILE")),
                  quoted_words({flags.output}))};
  std::vector<file::Contents> files{
      {flags.output, controller_text(model, tuning.weights, tuning.options, tuning.design)}};
  if (flags.report) {
    std::vector<ReportSource> sources;
    if (account.rig != nullptr) sources.push_back({"rig", flags.sources.front()});
    for (const std::string& log : logs) sources.push_back({"log", log});
    sources.push_back({"controller", flags.output});
    files.push_back({*flags.report, live::tuning_report(account, sources)});
  }
  file::write_files(files);
  outputs.print(live::summarise(account));
  return Exit::done;
}

Review review_of(const live::Tuned& tuned) {
  return review(tuned.model, tuned.tuning.weights, tuned.tuning.options, tuned.tuning.design);
}

Exit tune_logs(TuneFlags& flags) {
  if (flags.steps || flags.seed || flags.record) throw InputError("--steps, --seed and --record are for a rig");
  live::Tuned tuned{flags.columns.resolved()};
  if (tuned.rows.states.empty() || tuned.rows.inputs.empty()) {
    throw InputError("a log needs --states and --inputs. If this is a rig, its name must end in .toml");
  }
  std::vector<fs::path> inputs = files_of(flags.sources);
  if (flags.cost.file) inputs.emplace_back(*flags.cost.file);
  Outputs outputs(inputs, flags.json);
  outputs.add(flags.output);
  outputs.add(flags.report);
  check_ranges(option_table(flags.tune));

  LogReader logs = read_logs({flags.sources.begin(), flags.sources.end()}, tuned.rows);
  tuned.model = fit(std::move(logs), flags.fit);
  flags.state_flags.resolve(tuned.model.states);
  flags.tune.weights = flags.cost.weights_for(tuned.model);
  Progress progress;
  attend(flags.tune.design, progress);
  tuned.tuning = tune(tuned.model, flags.tune);
  progress.clear();
  if (tuned.tuning.design.status == Status::certified) {
    return write_tuned(flags, flags.sources, {tuned, review_of(tuned)}, outputs);
  }
  print_warnings(tuned.model.warnings);
  return report_failure(tuned.tuning.design, flags.json);
}

// The flags take the place of what the rig's [cost], [fit], [design] and [loop] say.
live::Rig rig_with(TuneFlags& flags) {
  LogOptions plain;
  plain.decimate = flags.columns.options.decimate;
  if (flags.sources.size() > 1 || fit_flags(flags.columns.resolved(), {}) != fit_flags(plain, {})) {
    throw InputError("a rig names its own signals and period, so it takes no logs, and none of the flags for a log");
  }
  live::Rig rig = live::read_rig(flags.sources.front());
  flags.fit = rig.fit;
  flags.tune.design = rig.design;
  flags.columns.options.decimate = rig.decimate;
  flags.store_again();
  flags.state_flags.resolve(rig.states);
  rig.fit = flags.fit;
  flags.fit.friction = true;  // As commissioning has it.
  rig.design = flags.tune.design;
  rig.decimate = flags.columns.options.decimate;
  if (auto weights = flags.cost.weights_for(Estimator(rig.states, rig.inputs, rig.dt).shape())) rig.weights = weights;
  flags.loop.apply(rig.scheduling, rig.spin);
  return rig;
}

Exit report_untuned(const TuneFlags& flags, const live::Rig& rig, const live::Commissioning& result) {
  print_summary(live::summarise(result), flags.json);
  if (result.drive.run.statistics.steps > 0) {
    TuneOptions request = flags.tune;
    request.design = live::within_limits(rig, rig.design);
    tell("note", fmt::format("the log is kept. To tune from it as it is: dualis tune {} {}{} -o {}",
                             quoted_words({flags.record.value_or("")}), fit_flags(live::log_columns(rig), rig.fit),
                             option_flags(request), quoted_words({flags.output})));
  }
  if (!result.drive.failure.empty()) return fail(Exit::failed, result.drive.failure);
  if (result.drive.ending == live::Ending::finished) return fail(Exit::not_certified, result.shortfall);
  return fail(Exit::interrupted, "the tuning was interrupted, and the machine has its safe input");
}

Exit tune_rig(TuneFlags& flags) {
  const live::Rig rig = rig_with(flags);
  std::vector<fs::path> inputs = rig.files;
  if (flags.cost.file) inputs.emplace_back(*flags.cost.file);
  std::string& log = flags.record.emplace(flags.record.value_or(unused_beside(flags.output, ".csv")));
  if (!flags.report) flags.report = unused_beside(flags.output, ".html");
  Outputs outputs(inputs, flags.json);
  outputs.add(flags.output);
  outputs.add(log);
  outputs.add(flags.report);

  Dashboard dashboard(rig, false);
  const live::Commissioning result =
      live::commission(rig, {log, flags.tune.effort, flags.tune.no_integral, flags.steps, flags.seed.value_or(0),
                             dashboard.console(), flags.tune.no_governor});
  dashboard.clear();
  for (const std::string& warning : live::run_warnings(result.drive)) tell("warning", warning);
  if (!result.tuned) return report_untuned(flags, rig, result);
  if (!result.shortfall.empty()) tell("warning", result.shortfall);
  return write_tuned(flags, {log}, {*result.tuned, review_of(*result.tuned), {}, &rig, &result}, outputs);
}

}  // namespace

Action declare_tune(Flags& flags) {
  const auto given = std::make_shared<TuneFlags>();
  flags.repeated("SOURCE", "FILE", given->sources, "A rig, whose name ends in .toml, or logs as for fit").required();
  flags.add("-o,--output", "FILE", given->output, "The controller file to write; - is standard output").required();
  add_options(flags, option_table(given->tune));
  flags.add("--report", "FILE", given->report,
            "Write an HTML page for a design review (for a rig, beside the controller)");
  flags.add("--record", "LOG", given->record, "For a rig: where to write the log (beside the controller)");
  flags.add("--steps", "N", given->steps, "For a rig: run the machine for no longer than this");
  flags.add("--seed", "N", given->seed, "For a rig: decides the dither (0)");
  given->loop.declare(flags);
  given->columns.declare(flags, false);
  add_options(flags, option_table(given->fit));
  given->cost.declare(flags);
  OptionTable design = option_table(given->tune.design);
  for (Option& option : design) {
    if (std::string_view(option.name) == "risk") option.help = "The most that the chance of instability may be (0.01)";
    if (std::string_view(option.name) == "peak_sensitivity") option.help = "The most that it may be (by the effort, 2)";
  }
  add_options(flags, design, &given->state_flags);
  flags.toggle("--json", given->json, "Print the summary as one JSON object");
  given->store_again = flags.storing_again();
  return [given] { return is_rig(given->sources.front()) ? tune_rig(*given) : tune_logs(*given); };
}

}  // namespace dualis::cli
