#include "tasks/tune.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "dualis/sim/rig.hpp"
#include "dualis/support/error.hpp"
#include "report/offline/fit_tables.hpp"

namespace dualis::tasks {
namespace {

namespace fs = std::filesystem;

std::string quoted_words(std::vector<std::string> words) {
  for (std::string& word : words) {
    if (word.starts_with('-') && word != "-") word.insert(0, "./");
    word = shell_word(word);
  }
  return fmt::format("{}", fmt::join(words, " "));
}

std::string output_word(const TuneRequest& request) {
  return quoted_words({request.output.empty() ? "controller.json" : request.output});
}

std::string rough_flag(const TuneRequest& request, const DesignOptions& options) {
  if (!options.rough) return "";
  return " --rough " + quoted_words({request.rough ? *request.rough : request.sources.front()});
}

// Those that write the same file again.
std::vector<std::string> commands_for(const TuneRequest& request, const live::Tuned& tuned,
                                      const std::vector<std::string>& logs) {
  const auto& [rows, model, tuning] = tuned;
  const std::string ending = fmt::format("{} -o {}", rough_flag(request, tuning.options), output_word(request));
  const std::string fitted = fmt::format("{} {}", quoted_words(logs), fit_flags(rows, request.fit));
  std::vector<std::string> commands;
  if (tuning.design.origin != Origin::weights || tuning.options.range) {
    TuneOptions again{.effort = tuning.effort,
                      .design = tuning.options,
                      .no_governor = request.tune.no_governor,
                      .pid = request.tune.pid,
                      .no_derivative = request.tune.no_derivative};
    // They only name the measurements.
    for (StateValue& integral : again.design.integral) integral.value = chosen_weight;
    if (model.states.size() == 1) again.design.integral.clear();
    // A log is decimated by choice unless a factor is given.
    const char* period = rows.auto_decimate || rows.decimate > 1 ? "" : " --decimate 1";
    if (!logs.empty())
      commands.push_back(fmt::format("dualis tune {}{}{}{}", fitted, period, option_flags(again), ending));
    return commands;
  }
  if (!logs.empty()) commands.push_back(fmt::format("dualis fit {} -o model.json", fitted));
  commands.push_back(
      fmt::format("dualis design model.json {}{}", design_flags(tuning, request.cost.file.value_or("FILE")), ending));
  return commands;
}

// A machine, and what happened on it.
struct Visit {
  live::Rig rig;
  live::Commissioning commissioning;
};

TuneResult account_for(const TuneRequest& request, const live::Tuned& tuned, const std::optional<Visit>& visit,
                       const Overlay& overlay, const Tell& tell) {
  const auto& [rows, model, tuning] = tuned;
  // A tuning that has run a machine to its end is not given up for its review.
  const Review reviewed =
      review(model, tuning.weights, tuning.options, tuning.design, visit ? nullptr : request.tune.design.cancel);
  tell_warnings(model, tell);
  for (const std::string& note : tuning.design.notes) tell(Remark::note, note);
  for (const std::string& warning : reviewed.warnings) tell(Remark::warning, warning);

  std::vector<std::string> logs = visit ? std::vector{request.record.value()} : request.sources;
  if (visit && !visit->commissioning.log_failure.empty()) logs.clear();
  const std::vector<std::string> commands = commands_for(request, tuned, logs);
  const std::optional<Tuning> pid = rival_pid(model, tuning, visit ? nullptr : request.tune.design.cancel);
  std::vector<ReportSource> sources;
  if (visit) sources.push_back({"rig", request.sources.front()});
  for (const std::string& log : logs) sources.push_back({"log", log});
  if (!request.output.empty()) sources.push_back({"controller", request.output});

  const std::vector<live::Rival> rivals = live::rivals_of(tuned, pid ? &*pid : nullptr, visit ? &visit->rig : nullptr);
  const auto account = [tuned, reviewed, rivals, commands, visit, overlay, pid] {
    return live::TuningAccount{tuned,
                               reviewed,
                               rivals,
                               commands,
                               visit ? &visit->rig : nullptr,
                               visit ? &visit->commissioning : nullptr,
                               &overlay,
                               pid ? &*pid : nullptr};
  };
  for (const std::string& warning : live::tuning_warnings(account())) tell(Remark::warning, warning);
  return {.summary = live::summarise(account()), .tuned = tuned, .report = [account, sources] {
            return live::tuning_report(account(), sources);
          }};
}

Failure failure_of(const live::Commissioning& result) {
  using enum Failure::Kind;
  if (!result.drive.failure.empty()) return {failed, result.drive.failure};
  if (result.drive.run.ending == rt::Ending::finished) return {not_certified, result.shortfall};
  return {interrupted, "the tuning was interrupted, and the machine has its safe input"};
}

}  // namespace

OptionTable option_table(TuneRequest& request) {
  using enum Option::Reach;
  const OptionTable for_rig{
      rough_option(request.rough),
      {"record", &request.record, flag, "LOG", "For a rig: where to write the log (beside the controller)"},
      {"steps", any_count(request.steps), flag, "N", "For a rig: run the machine for no longer than this"},
      {"seed", any_count(request.seed), flag, "N", "For a rig: decides the dither, and a scenario's noise (0)"},
  };
  OptionTable table;
  for (const OptionTable& part :
       {option_table(request.tune), for_rig, option_table(request.loop), option_table(request.rows),
        option_table(request.fit), option_table(request.tune.design)}) {
    table.insert(table.end(), part.begin(), part.end());
  }
  for (Option& option : table) {
    if (std::string_view(option.name) == "peak_sensitivity") option.help = "The most that it may be (by the effort, 2)";
  }
  return table;
}

bool is_rig(const std::string& source) { return fs::path(source).extension() == ".toml" || source.ends_with(".TOML"); }

std::string reserve_beside(const std::string& output, const std::string& extension,
                           std::optional<file::Reservation>& reservation) {
  const bool is_file = !output.empty() && output != "-" && (!fs::exists(output) || fs::is_regular_file(output));
  const std::string stem = is_file ? fs::path(output).replace_extension().string() : "tuned";
  return reservation.emplace(stem, extension, output).path().string();
}

void require_for_logs(const TuneRequest& request) {
  if (request.steps || request.seed || request.record) throw InputError("--steps, --seed and --record are for a rig");
  if (request.rows.states.empty() || request.rows.inputs.empty()) {
    throw InputError("a log needs --states and --inputs. If this is a rig, its name must end in .toml");
  }
  TuneOptions own = request.tune;
  check_ranges(option_table(own));
}

live::Rig rig_with(TuneRequest& request, const std::function<void(const live::Rig&)>& store_again) {
  const LogOptions plain{.decimate = request.rows.decimate, .auto_decimate = request.rows.auto_decimate};
  if (request.sources.size() > 1 || fit_flags(request.rows, {}) != fit_flags(plain, {})) {
    throw InputError("a rig names its own signals and period, so it takes no logs, and none of the flags for a log");
  }
  if (request.rough) throw InputError("--rough is for logs. A rig that is tuned gives its own rough controller");
  live::Rig rig =
      sim::read_rig_or_scenario(request.sources.front(), static_cast<std::uint64_t>(request.seed.value_or(0)));
  request.fit = rig.fit;
  request.tune.design = rig.design;
  request.rows.decimate = rig.decimate;
  store_again(rig);
  rig.fit = request.fit;
  rig.design = request.tune.design;
  rig.decimate = request.rows.decimate;
  if (auto weights = request.cost.weights_for(Estimator(rig.states, rig.inputs, rig.dt).shape())) rig.weights = weights;
  if (request.tune.pid && (request.cost.file || request.cost.matrices || !request.cost.q.empty())) {
    throw InputError("--pid chooses its own gains, so it takes no weights");
  }
  request.loop.apply(rig.scheduling, rig.spin);
  return rig;
}

TuneResult tune_log(const TuneRequest& request, SampleSource& logs, const Tell& tell) {
  const std::optional<StateRange>& range = request.tune.design.range;
  Assessment fitted = range ? assess(logs, request.fit, *range) : assess(logs, request.fit);
  for (const std::string& line : report::omissions(fitted.log)) tell(Remark::note, line);
  if (const Model& model = fitted.model; request.rows.auto_decimate && model.decimate > 1) {
    tell(Remark::note,
         fmt::format("the log is far faster than the machine, so the controller's period is {} rows{}. Run "
                     "it at that period, or give --decimate",
                     model.decimate, model.dt ? fmt::format(", or {:g} s", *model.dt) : ""));
  }
  return tune_model(request, std::move(fitted.model), tell, fitted.overlay);
}

TuneResult tune_model(const TuneRequest& request, Model model, const Tell& tell, const Overlay& overlay) {
  TuneOptions options = request.tune;
  options.weights = request.cost.weights_for(model);
  add_rough(request.rough, model, options.design);
  live::Tuned tuned{request.rows, std::move(model)};
  // It repeats as well without, and then reads like the command that was given.
  tuned.rows.auto_decimate = tuned.rows.auto_decimate && tuned.model.decimate > 1;
  tuned.tuning = tune(tuned.model, options);
  const auto failure = failure_of(tuned.tuning.design);
  if (!failure) return account_for(request, tuned, std::nullopt, overlay, tell);
  tell_warnings(tuned.model, tell, failure->what());
  return {failure, summarise_failure(tuned.tuning.design)};
}

TuneResult tune_rig(const TuneRequest& request, const live::Rig& rig, const live::Console& console, const Tell& tell) {
  const std::string& log = request.record.value();
  const live::Commissioning result =
      live::commission(rig, {log, request.tune.effort, request.tune.no_integral, request.steps,
                             static_cast<std::uint64_t>(request.seed.value_or(0)), console, request.tune.no_governor,
                             request.tune.pid, request.tune.no_derivative});
  for (const std::string& warning : live::run_warnings(result.drive)) tell(Remark::warning, warning);
  if (result.tuned) {
    if (!result.shortfall.empty()) tell(Remark::warning, result.shortfall);
    if (!result.log_failure.empty()) tell(Remark::warning, result.log_failure + ". The controller does not need it");
    TuneResult account = account_for(request, *result.tuned, Visit{rig, result}, result.overlay, tell);
    account.log_failed = !result.log_failure.empty();
    return account;
  }
  // A log that ends beyond the envelope or in an alarm may be of a faulty machine, and one that was finished has been
  // tried.
  const rt::Ending ending = result.drive.run.ending;
  if (ending == rt::Ending::envelope || ending == rt::Ending::finished || !result.drive.run.guard_failure().empty()) {
    if (result.drive.run.statistics.steps > 0) tell(Remark::note, "the log is kept in " + log);
  } else if (result.drive.run.statistics.steps > 0) {
    TuneOptions again = request.tune;
    again.design = live::within_limits(rig, rig.design);
    tell(Remark::note, fmt::format("the log is kept. To tune from it as it is: dualis tune {} {}{}{} -o {}",
                                   quoted_words({log}), fit_flags(live::log_columns(rig), rig.fit), option_flags(again),
                                   rough_flag(request, again.design), output_word(request)));
  }
  return {failure_of(result), live::summarise(result, rig)};
}

}  // namespace dualis::tasks
