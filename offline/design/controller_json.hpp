#pragma once

#include "dualis/offline/design.hpp"
#include "rt/file/json_fields.hpp"

namespace dualis::file {

/// A list of {lambda, objective}, with null for an infeasible point.
Json grid_to_json(const std::vector<GridPoint>& grid);

/// The "plan" of a controller file.
Json plan_to_json(const Plan& plan);

/// The text that `write_controller` writes, with the same checks.
std::string controller_text(const Model& model, const Weights& weights, const DesignOptions& options,
                            const Design& design);

}  // namespace dualis::file
