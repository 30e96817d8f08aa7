#pragma once

#include <string>

#include "dualis/offline/review.hpp"
#include "report/page/table.hpp"

// The figures of a certified design in words, for the terminal and for the HTML report alike.
namespace dualis::report {

/// One sentence: what was designed, by which solver and in what time.
std::string design_overview(const Design& design);

/// The cost beside LQR's, the gain, the guaranteed cost and the solver's bound.
Table design_table(const Design& design, const Review& review);

/// The setpoint, the steady error and the input that holds it. Empty if all are zero.
Table operating_table(const Design& design, const Review& review);

/// The objective against the margin. Empty unless a grid was searched.
Table margin_table(const Design& design, double gain_limit);

/// The rows of a table with remarks that say what a certificate proves.
std::vector<std::vector<std::string>> proof_rows(const Certificate& certificate, double guaranteed_cost);

}  // namespace dualis::report
