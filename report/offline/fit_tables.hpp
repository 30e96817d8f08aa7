#pragma once

#include <string>
#include <vector>

#include "dualis/offline/assessment.hpp"
#include "report/page/table.hpp"

// The figures of a fit in words, for the terminal and for the HTML report alike.
namespace dualis::report {

/// A few sentences: what was fitted, what was left out, the order, the region, whether it allows a design, and the
/// poles.
std::vector<std::string> fit_overview(const Assessment& assessment);

/// For each state: its noise, its fit on held-out data and its residuals' largest correlation.
Table state_table(const Assessment& assessment);

/// For each input: how it was excited, and its delay.
Table input_table(const Assessment& assessment);

/// The steady gain from each input to each state.
Table steady_gain_table(const Assessment& assessment);

/// A sentence on each kind of row or pair that was left out of a log.
std::vector<std::string> omissions(const LogSummary& log);

/// A number of a model's steps, as a time if it has a period.
std::string time_text(double steps, const Model& model);

}  // namespace dualis::report
