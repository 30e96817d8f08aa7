#pragma once

#include <string>
#include <vector>

#include "dualis/sim/run.hpp"
#include "dualis/sim/trials.hpp"
#include "report/page/table.hpp"

// The figures of runs and studies in words, for the terminal and for the HTML reports alike.
namespace dualis::report {

/// A few sentences: how long it ran, at what cost, and what it counted.
std::vector<std::string> run_overview(const sim::RunResult& result);

/// What went wrong in a run without ending it.
std::vector<std::string> mishap_warnings(const sim::RunResult& result);

/// Each controller that ran. Of many, only the first and the last few.
Table tenure_table(const sim::RunResult& result);

/// The quantiles of the three latencies. Empty for a run in lock step.
Table latency_table(const sim::RunResult& result);

/// One sentence on what was compared.
std::string study_overview(const sim::Study& study);

/// Each strategy's mean costs, and its total against the first strategy's.
Table cost_table(const sim::Study& study);

/// The quantiles of each strategy's total cost.
Table quantile_table(const sim::Study& study);

/// Each strategy's counts of mishaps.
Table mishap_table(const sim::Study& study);

/// The controllers that each strategy deployed, and those that are unstable on the true plant.
Table design_count_table(const sim::Study& study);

}  // namespace dualis::report
