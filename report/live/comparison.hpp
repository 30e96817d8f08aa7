#pragma once

#include <string>
#include <vector>

#include "report/live/summary.hpp"
#include "report/page/page.hpp"
#include "support/json_fields.hpp"

// A tuned controller beside the best PID and the rig's rough one, all on the fitted model.
namespace dualis::report {

using live::Rival;

/// A row for each figure, and a column for each controller.
Table comparison_table(const Model& model, const std::vector<Rival>& rivals);

/// One for each input on which a load leaves much more integrated error under the tuned controller than the rough.
std::vector<std::string> comparison_warnings(const Model& model, const std::vector<Rival>& rivals);

/// A heading and the lines to paste, for the account's PID. Empty if it has none.
std::vector<std::string> pid_overview(const live::TuningAccount& account, const std::vector<Rival>& rivals);

/// Each controller's figures under its name.
file::Json comparison_json(const std::vector<Rival>& rivals);

/// The table, and their answers to a load in one chart.
void add_comparison(const Model& model, const std::vector<Rival>& rivals, Page& page);

}  // namespace dualis::report
