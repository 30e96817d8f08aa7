#include "report/live/comparison.hpp"
#include "report/live/contest_view.hpp"
#include "report/live/run_report.hpp"
#include "report/live/run_tables.hpp"
#include "report/offline/design_report.hpp"
#include "report/offline/model_charts.hpp"
#include "report/offline/plant_view.hpp"
#include "report/page/markup.hpp"

namespace dualis::live {
namespace {

void add_commissioning(const Rig& rig, const Commissioning& commissioning, report::Page& page) {
  page.section("The experiment");
  page.paragraph(report::link_overview(commissioning.drive.link));
  if (!commissioning.shortfall.empty()) page.warning(commissioning.shortfall);
  for (const std::string& warning : run_warnings(commissioning.drive)) page.warning(warning);
  report::Table phases{.header = {"from", "phase"}, .remarks = true};
  std::vector<report::Mark> swaps;
  for (const Phase& phase : commissioning.phases) {
    const auto step = static_cast<double>(phase.first_step);
    phases.rows.push_back({report::number(step * rig.dt) + " s", phase.what});
    if (phase.kind == Phase::Kind::trial) swaps.push_back({step, "a trial begins"});
    if (phase.kind == Phase::Kind::fall_back) swaps.push_back({step, "back to the rough controller"});
  }
  page.table(phases);
  report::add_trajectories({rig.states, rig.inputs, rig.dt, "time"}, commissioning.drive.run.trace, swaps, page);
}

}  // namespace

std::string tuning_report(const TuningAccount& account, const std::vector<ReportSource>& sources) {
  const auto& [rows, model, tuning] = account.tuned;
  report::Page page("Tuned controller");
  if (const Contest* contest = account.contest()) {
    if (contest->is_lost()) page.warning(contest->result());
    report::add_contest(*contest, *account.rig, page);
    page.section("The certificate");
  }
  report::add_design_figures(model, tuning.design, account.review, sources, page);
  const std::vector<Rival>& rivals = account.rivals;
  if (account.pid()) page.section("PID gains");
  for (const std::string& line : report::pid_overview(account, rivals)) page.paragraph(line);
  report::add_design_review(model, tuning.options, tuning.design, account.review, page);
  if (rivals.size() > 1) report::add_comparison(model, rivals, page);
  report::add_plant_view(model, account.overlay != nullptr ? *account.overlay : Overlay(), page);
  report::add_frequency_response(model, page);
  if (account.rig != nullptr && account.commissioning != nullptr) {
    add_commissioning(*account.rig, *account.commissioning, page);
  }
  if (!account.commands.empty()) page.section("To repeat this choice");
  for (const std::string& command : account.commands) page.paragraph(command);
  return page.html();
}

}  // namespace dualis::live
