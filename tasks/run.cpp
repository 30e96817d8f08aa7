#include "tasks/run.hpp"

#include <fmt/format.h>

#include "dualis/support/error.hpp"
#include "report/sim/summary.hpp"

namespace dualis::tasks {

OptionTable option_table(RunRequest& request) {
  using enum Option::Reach;
  OptionTable table{
      {"controller", &request.controller, flag, "FILE", "Run this controller, without learning"},
      {"learn", &request.learn, flag, "", "Go on learning from that controller's model, on the scenario's schedule",
       "controller"},
      {"strategy", &request.strategy, flag, "NAME", "dual, nominal, greedy, certainty, thompson, oracle or rough"},
      {"seed", any_count(request.seed), flag, "N", "Decides the data, the noise and the dither (0)"},
      {"trial", any_count(request.trial), flag, "N", "Repeat this trial of a study with that seed (0)"},
      {"rate", any_number(request.rate), flag, "HZ", "The pace (the scenario's, or the plant's own)"},
      {"no_pace", &request.no_pace, flag, "", "Run in lock step: as fast as possible, and reproducibly", nullptr,
       "rate"},
  };
  for (Option& option : option_table(request.session)) table.push_back(std::move(option));
  table.push_back({"record", &request.record, flag, "LOG", "Write a log for `dualis fit --time time --run run`"});
  return table;
}

sim::Scenario scenario_for(const std::string& path, const RunRequest& request) {
  sim::Scenario scenario = sim::read_scenario(path);
  if (request.strategy) scenario.strategy = sim::builtin_strategy(*request.strategy);
  if (request.strategy && request.controller &&
      (!request.learn || request.strategy == "rough" || request.strategy == "oracle")) {
    throw InputError("with --controller, --strategy says how to learn: add --learn, and name a strategy that does");
  }
  if (const auto& reference = request.session.reference) {
    scenario.reference = read_reference(scenario.files.emplace_back(*reference), scenario.machine.states);
  }
  if (request.controller && !request.given) scenario.files.emplace_back(*request.controller);
  if (request.session.decimate) scenario.decimate = static_cast<int>(*request.session.decimate);
  if (request.rate) scenario.rate_hz = request.rate;
  request.session.loop.apply(scenario.scheduling, scenario.spin);
  return scenario;
}

live::RunResult run(sim::Scenario& scenario, const RunRequest& request, const Tell& tell) {
  sim::RunOptions options{.seed = static_cast<std::uint64_t>(request.seed.value_or(0)),
                          .trial = static_cast<std::uint64_t>(request.trial.value_or(0)),
                          .steps = request.session.steps,
                          .paced = !request.no_pace,
                          .learn = request.learn,
                          .dither = request.session.dither_for(scenario.machine.inputs.size()),
                          .record = request.record,
                          .trace = request.trace,
                          .on_replan = [&](const Replan& replan) { tell_replan(replan, tell); },
                          .on_event = [&](const LearnerEvent& event) { tell_event(event, tell); },
                          .state = request.session.state,
                          .cancel = request.cancel};
  if (request.controller && request.given) {
    options.controller = *request.given;
  } else if (request.controller) {
    sim::Strategy given = sim::read_fixed_strategy(*request.controller, scenario);
    if (!given.pid) options.controller = *given.fixed;
    if (given.pid && options.learn) throw InputError("a PID has no model to go on learning from");
    if (given.pid) scenario.strategy = std::move(given);
  }
  if (!options.steps && !scenario.schedule.horizon)
    tell(Remark::note, "there is no horizon, so this runs until Ctrl-C");

  live::RunResult result = sim::run(scenario, options);
  for (const std::string& warning : live::run_warnings(result)) tell(Remark::warning, warning);
  return result;
}

std::optional<Failure> failure_of(const live::RunResult& result) {
  if (std::string why = result.guard_failure(); !why.empty()) return Failure(Failure::Kind::failed, why);
  if (result.undesigned || !result.diverged) return failure_of_learning(result);
  return Failure(Failure::Kind::failed,
                 fmt::format("the plant diverged or left its envelope at step {}", result.statistics.steps - 1));
}

}  // namespace dualis::tasks
