#include "report/live/run_report.hpp"

#include "report/sim/summary.hpp"

namespace dualis::sim {

std::string run_report(const Scenario& scenario, const live::RunResult& result) {
  std::vector<std::string> warnings = live::run_warnings(result);
  if (result.diverged)
    warnings.emplace(warnings.begin(), "the plant diverged or left its envelope, which ended the run");
  if (std::string why = result.guard_failure(); !why.empty()) warnings.insert(warnings.begin(), std::move(why));
  const Machine& machine = scenario.machine;
  return report::run_page({machine.states, machine.inputs, machine.dt, "simulated time"}, result, {}, warnings);
}

}  // namespace dualis::sim
