#pragma once

#include "dualis/sim/trials.hpp"
#include "report/page/page.hpp"
#include "support/json_text.hpp"

// Which trials of a study passed, and why the others did not.
namespace dualis::report {

/// What it takes to pass, and how to replay a trial.
std::string criteria_overview(const sim::Study& study);

/// The share that passes, the figures of the responses, and the causes of the failures.
std::vector<Table> acceptance_tables(const sim::Study& study);

/// Adds those figures to a strategy's object.
void add_acceptance(const sim::Acceptance& acceptance, file::Json& object);

/// Adds the same to a page, with the fans of responses.
void add_acceptance(const sim::Study& study, Page& page);

}  // namespace dualis::report
