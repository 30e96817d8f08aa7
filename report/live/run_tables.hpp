#pragma once

#include <string>
#include <vector>

#include "dualis/live/drive.hpp"
#include "report/page/table.hpp"

// The figures of a run in words, for the terminal and for the HTML report alike.
namespace dualis::report {

/// A few sentences: how long it ran, at what cost, and what it counted.
std::vector<std::string> run_overview(const live::RunResult& result);

/// What went wrong in a run without ending it.
std::vector<std::string> mishap_warnings(const live::RunResult& result);

/// Each controller that ran. Of many, only the first and the last few.
Table tenure_table(const live::RunResult& result);

/// A row for each state that had a target to follow.
Table tracking_table(const live::RunResult& result);

/// The quantiles of the three latencies. Empty for a run in lock step.
Table latency_table(const live::RunResult& result);

/// One sentence on the lines that a link dropped.
std::string link_overview(const live::LinkCounts& counts);

}  // namespace dualis::report
