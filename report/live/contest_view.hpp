#pragma once

#include "dualis/live/commission.hpp"
#include "report/page/page.hpp"
#include "support/json_fields.hpp"

// What was measured in a contest.
namespace dualis::report {

/// What both controllers were put through.
std::string contest_overview(const live::Contest& contest, const live::Rig& rig);

/// A row for each figure, and a column for each controller.
Table contest_table(const live::Contest& contest, const live::Rig& rig);

file::Json contest_json(const live::Contest& contest, const live::Rig& rig);

/// Both of the first, and the traces of the moved state and of the inputs.
void add_contest(const live::Contest& contest, const live::Rig& rig, Page& page);

}  // namespace dualis::report
