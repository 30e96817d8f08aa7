#include "dualis/sim/run.hpp"

#include <fmt/format.h>

#include <memory>

#include "cli/command.hpp"
#include "cli/output.hpp"
#include "cli/running.hpp"
#include "dualis/live/rig.hpp"
#include "dualis/rt/error.hpp"
#include "dualis/rt/open_loop.hpp"
#include "dualis/sim/summary.hpp"
#include "support/atomic_file.hpp"

namespace dualis::cli {
namespace {

struct RunFlags {
  std::string scenario;
  std::optional<std::string> controller;
  std::optional<std::string> strategy;
  std::optional<std::string> reference;
  std::optional<double> rate;
  bool no_pace = false;
  LoopFlags loop;
  sim::RunOptions options;
  std::optional<std::string> state;
  std::optional<std::string> record;
  std::optional<std::string> report;
  bool json = false;
};

sim::Scenario scenario_for(const RunFlags& flags) {
  sim::Scenario scenario = sim::read_scenario(flags.scenario);
  if (flags.strategy) scenario.strategy = sim::builtin_strategy(*flags.strategy);
  if (flags.strategy && flags.controller &&
      (!flags.options.learn || flags.strategy == "rough" || flags.strategy == "oracle")) {
    throw InputError("with --controller, --strategy says how to learn: add --learn, and name a strategy that does");
  }
  if (flags.reference) {
    scenario.reference = read_reference(scenario.files.emplace_back(*flags.reference), scenario.machine.states);
  }
  if (flags.rate) scenario.rate_hz = flags.rate;
  flags.loop.apply(scenario.scheduling, scenario.spin);
  return scenario;
}

Exit run_scenario(RunFlags flags) {
  sim::Scenario scenario = scenario_for(flags);
  std::vector<std::filesystem::path> inputs = scenario.files;
  if (flags.controller) inputs.emplace_back(*flags.controller);
  Outputs outputs(inputs, flags.json);
  outputs.add(flags.state);
  outputs.add(flags.record);
  outputs.add(flags.report);

  sim::RunOptions& options = flags.options;
  const sim::Machine& machine = scenario.machine;
  if (flags.controller &&
      live::read_pid(*flags.controller, rt::open_loop_law({machine.states, machine.inputs, machine.dt}))) {
    if (options.learn) throw InputError("a PID has no model to go on learning from");
    scenario.strategy = sim::read_fixed_strategy(*flags.controller, scenario);
  } else if (flags.controller) {
    const ControllerFile& file = options.controller.emplace(read_controller(*flags.controller));
    if (const auto refusal = refusal_to_run(*flags.controller, file)) return fail(Exit::not_certified, *refusal);
  }
  spread_dither(options.dither, scenario.machine.inputs.size());
  options.paced = !flags.no_pace;
  options.record = flags.record;
  options.trace = flags.report.has_value();
  options.state = flags.state;
  options.on_replan = ReplanTeller();
  options.on_event = tell_event;
  if (!options.steps && !scenario.schedule.horizon) tell("note", "there is no horizon, so this runs until Ctrl-C");

  const sim::RunResult result = sim::run(scenario, options);
  if (flags.report) file::write_file(*flags.report, sim::run_report(scenario, result));
  for (const std::string& warning : sim::run_warnings(result)) tell("warning", warning);
  outputs.print(sim::summarise(result));
  if (result.undesigned || !result.diverged) return status_of_learning(result);
  return fail(Exit::failed,
              fmt::format("the plant diverged or left its envelope at step {}", result.statistics.steps - 1));
}

}  // namespace

Action declare_run(Flags& flags) {
  const auto given = std::make_shared<RunFlags>();
  sim::RunOptions& options = given->options;
  flags.add("SCENARIO", "FILE", given->scenario, "A TOML file: the plant, the cost, the data and the schedule")
      .required();
  const auto controller = flags.add("--controller", "FILE", given->controller, "Run this controller, without learning");
  flags.toggle("--learn", options.learn, "Go on learning from that controller's model, on the scenario's schedule")
      .needs(controller);
  add_state_flag(flags, given->state);
  add_reference_flag(flags, given->reference);
  flags.add("--strategy", "NAME", given->strategy, "dual, nominal, greedy, certainty, thompson, oracle or rough");
  flags.add("--seed", "N", options.seed, "Decides the data, the noise and the dither (0)");
  flags.add("--trial", "N", options.trial, "Repeat this trial of a study with that seed (0)");
  flags.add("--steps", "N", options.steps, "How long to run (the horizon, or until Ctrl-C)");
  const auto rate = flags.add("--rate", "HZ", given->rate, "The pace (the scenario's, or the plant's own)");
  flags.toggle("--no-pace", given->no_pace, "Run in lock step: as fast as possible, and reproducibly").excludes(rate);
  add_dither_flags(flags, options.dither);
  given->loop.declare(flags);
  flags.add("--record", "LOG", given->record, "Write a log for `dualis fit --time time --run run`");
  flags.add("--report", "FILE", given->report, "Also write an HTML page with plots");
  flags.toggle("--json", given->json, "Print the summary as one JSON object");
  return [given] { return run_scenario(*given); };
}

}  // namespace dualis::cli
