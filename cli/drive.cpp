#include "dualis/live/drive.hpp"

#include <memory>

#include "cli/command.hpp"
#include "cli/dashboard.hpp"
#include "cli/option_flags.hpp"
#include "cli/output.hpp"
#include "report/live/summary.hpp"
#include "support/atomic_file.hpp"
#include "tasks/running.hpp"

namespace dualis::cli {
namespace {

struct DriveFlags {
  std::string rig;
  std::optional<std::string> controller;
  tasks::SessionRequest session;
  std::uint64_t seed = 0;
  live::DriveOptions options;
  std::optional<std::string> record;
  std::optional<std::string> report;
  bool json = false;
};

live::DriveResult drive_on_dashboard(const live::Rig& rig, live::DriveOptions options) {
  Dashboard dashboard(rig, !rig.reference);
  options.console = dashboard.console();
  options.on_replan = [&dashboard](const Replan& replan) {
    if (!replan.message.empty()) dashboard.clear();
    tasks::tell_replan(replan, remark);
  };
  options.on_event = [&dashboard](const LearnerEvent& event) {
    if (event.kind != LearnerEvent::Kind::load) dashboard.clear();
    tasks::tell_event(event, remark);
  };
  return live::drive(rig, options);
}

Exit run_drive(DriveFlags flags) {
  live::Rig rig = live::read_rig(flags.rig);
  tasks::SessionRequest& session = flags.session;
  session.loop.apply(rig.scheduling, rig.spin);
  if (session.decimate) rig.decimate = static_cast<int>(*session.decimate);
  std::vector<std::filesystem::path> inputs = rig.files;
  if (flags.controller) inputs.emplace_back(*flags.controller);
  if (session.reference) rig.reference = read_reference(inputs.emplace_back(*session.reference), rig.states);
  Outputs outputs(inputs, flags.json);
  outputs.add(session.state);
  outputs.add(flags.record);
  outputs.add(flags.report);

  live::DriveOptions& options = flags.options;
  if (flags.controller) {
    const ControllerFile& file = options.controller.emplace(read_controller(*flags.controller));
    if (file.model) tasks::tell_warnings(*file.model, remark);
  }
  options.steps = session.steps;
  options.dither = session.dither_for(rig.inputs.size());
  options.dither.seed = flags.seed;
  options.record = flags.record;
  options.state = session.state;
  if (!options.steps && !rig.schedule.horizon) tell("note", "there is no horizon, so this runs until Ctrl-C");
  if (rig.schedule.next_after(0) && !options.learn && !options.state && (flags.controller || !rig.strategy)) {
    tell("note", "the rig has a schedule, but nothing is redesigned without --learn");
  }

  const live::DriveResult result = drive_on_dashboard(rig, options);
  if (flags.report) file::write_file(*flags.report, live::run_report(rig, result));
  for (const std::string& warning : live::run_warnings(result)) tell("warning", warning);
  outputs.print(live::summarise(result));
  const bool ran_well = result.failure.empty() || result.run.ending == rt::Ending::uncertified;
  return ran_well ? status_of(tasks::failure_of_learning(result.run)) : fail(Exit::failed, result.failure);
}

}  // namespace

Action declare_drive(Flags& flags) {
  const auto given = std::make_shared<DriveFlags>();
  live::DriveOptions& options = given->options;
  flags.add("RIG", "FILE", given->rig, "A TOML file: the link to the machine, its limits and its rough controller")
      .required();
  flags.add("--controller", "FILE", given->controller, "Run this controller, in place of the rig's rough one");
  flags.toggle("--learn", options.learn, "Redesign from the loop's own data, on the rig's schedule");
  flags.add("--seed", "N", given->seed, "Decides the dither (0)");
  add_options(flags, option_table(given->session));
  flags.add("--record", "LOG", given->record, "Write a log for `dualis tune` or `dualis fit`");
  flags.add("--report", "FILE", given->report, "Also write an HTML page with plots");
  flags.toggle("--json", given->json, "Print the summary as one JSON object");
  return [given] { return run_drive(*given); };
}

}  // namespace dualis::cli
