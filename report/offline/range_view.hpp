#pragma once

#include "dualis/offline/design.hpp"
#include "report/page/page.hpp"
#include "support/json_fields.hpp"

// A certified design over its range. Each is empty if it has none.
namespace dualis::report {

/// What was proved where, as a sentence.
std::string range_overview(const Design& design);

/// A row for each knot.
Table range_table(const Model& model, const Design& design);

/// The range, and each level that was proved.
file::Json range_json(const Design& design);

/// The table, and charts of the gains, the holding inputs and the margins.
void add_range(const Model& model, const Design& design, Page& page);

}  // namespace dualis::report
