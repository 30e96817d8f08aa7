#pragma once

#include <string>
#include <vector>

#include "dualis/sim/trials.hpp"
#include "report/page/table.hpp"

// The figures of a study in words, for the terminal and for the HTML report alike.
namespace dualis::report {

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
