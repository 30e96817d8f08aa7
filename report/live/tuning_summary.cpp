#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "report/live/comparison.hpp"
#include "report/live/contest_view.hpp"
#include "report/offline/plant_view.hpp"
#include "report/page/plain_text.hpp"
#include "support/json_text.hpp"

namespace dualis::live {
namespace {

file::Json commissioning_json(const Commissioning& commissioning) {
  const file::Json run = file::Json::parse(summarise(commissioning.drive).json);
  file::Json object;
  for (const char* key :
       {"steps", "ending", "swaps", "missed", "saturated", "faults", "lost", "link", "altered", "alarms"}) {
    object[key] = run[key];
  }
  object["fall_backs"] = std::ranges::count(commissioning.phases, Phase::Kind::fall_back, &Phase::kind);
  object["phases"] = file::Json::array();
  for (const Phase& phase : commissioning.phases) {
    object["phases"].push_back({{"phase", name(phase.kind)}, {"first_step", phase.first_step}, {"what", phase.what}});
  }
  return object;
}

}  // namespace

std::vector<std::string> tuning_warnings(const TuningAccount& account) {
  std::vector<std::string> warnings = report::comparison_warnings(account.tuned.model, account.rivals);
  if (const Contest* contest = account.contest(); contest != nullptr && contest->is_lost())
    warnings.push_back(contest->result() + ". It is written since a soft or a plain controller was asked for");
  return warnings;
}

Summary summarise(const TuningAccount& account) {
  const auto& [rows, model, tuning] = account.tuned;
  const Summary design = summarise(model, tuning.options, tuning.design, account.review);
  const std::vector<Rival>& rivals = account.rivals;

  file::Json object = file::Json::parse(design.json);
  object["lags"] = model.lags;
  const report::PlantView view = report::plant_view(model);
  object["dt"] = file::or_null(model.dt);
  object["processes"] = view.json;
  object["flags"] = tuning.pid ? file::Json() : file::Json(design_flags(tuning));
  if (const std::optional<TunedPid>& pid = account.pid()) {
    const auto [kp, ki, kd, filter, state, input] = pid->terms;
    object["pid"] = {{"state", model.states[state]},
                     {"input", model.inputs[input]},
                     {"kp", kp},
                     {"ki", ki},
                     {"kd", kd},
                     {"filter", filter}};
    for (const auto& [key, value] : pid->settings) object["block"][key] = value;
    object["block_lines"] = pid->lines;
  }
  object["commands"] = account.commands;
  object["performance"] = report::comparison_json(rivals);
  if (account.commissioning != nullptr) {
    object["commissioning"] = commissioning_json(*account.commissioning);
    object["machine_seconds"] =
        account.rig->dt * static_cast<double>(account.commissioning->drive.run.statistics.steps);
    object["contest"] = nullptr;
  }
  std::string measured;
  if (const Contest* contest = account.contest()) {
    object["contest"] = report::contest_json(*contest, *account.rig);
    measured = report::plain_text({report::contest_overview(*contest, *account.rig)},
                                  {report::contest_table(*contest, *account.rig)}) +
               '\n';
  }

  std::vector<std::string> gains = report::pid_overview(account, rivals);
  if (!gains.empty()) gains.insert(gains.begin(), "");
  std::vector<std::string> repeat{"", "To repeat this choice:"};
  for (const std::string& command : account.commands) repeat.push_back("  " + command);
  return {measured + design.text + report::plain_text(gains, {report::comparison_table(model, rivals), view.table}) +
              (account.overlay != nullptr ? report::overlay_text(model, *account.overlay) : "") +
              (account.commands.empty() ? "" : report::plain_text(repeat, {})),
          file::json_text(object)};
}

Summary summarise(const Commissioning& commissioning, const Rig& rig) {
  const DriveResult& drive = commissioning.drive;
  const bool gave_up = drive.run.ending == rt::Ending::finished;
  const char* status = drive.failure.empty() ? "cancelled" : "failed";
  const std::optional<Contest>& contest = commissioning.contest;
  return {.text = contest && gave_up ? report::plain_text({report::contest_overview(*contest, rig)},
                                                          {report::contest_table(*contest, rig)})
                                     : "",
          .json = file::json_text({{"status", gave_up ? "infeasible" : status},
                                   {"risk", nullptr},
                                   {"message", gave_up ? commissioning.shortfall : drive.failure},
                                   {"machine_seconds", rig.dt * static_cast<double>(drive.run.statistics.steps)},
                                   {"contest", contest ? report::contest_json(*contest, rig) : file::Json()},
                                   {"commissioning", commissioning_json(commissioning)}})};
}

}  // namespace dualis::live
