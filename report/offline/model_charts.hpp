#pragma once

#include "dualis/offline/assessment.hpp"
#include "report/page/page.hpp"

namespace dualis::report {

/// Adds the model's step and frequency responses, each with the band that its plausible plants fill.
void add_model_responses(const Assessment& assessment, Page& page);

/// Only the second, for a fitted model.
void add_frequency_response(const Model& model, Page& page);

}  // namespace dualis::report
