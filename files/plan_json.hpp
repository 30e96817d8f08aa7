#pragma once

#include "dualis/offline/design.hpp"
#include "support/json_fields.hpp"

namespace dualis::file {

/// A list of {lambda, objective}, with null for an infeasible point.
Json grid_to_json(const std::vector<GridPoint>& grid);

/// The "plan" of a controller file.
Json plan_to_json(const Plan& plan);

/// And back.
Plan plan_from_json(const JsonField& object);

}  // namespace dualis::file
