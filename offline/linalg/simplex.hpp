#pragma once

#include <functional>

#include "dualis/offline/matrix.hpp"

namespace dualis {

/// Nelder and Mead's search for the least of a function that may have kinks, and be infinite in places. It starts with
/// steps of `step` along each axis, and ends once its points lie within `tolerance` of the best on every axis, or after
/// about `most_calls` calls. The caller notes what it wants of the points that it is asked for.
void simplex_search(const std::function<double(const Vector&)>& merit, const Vector& start, double step,
                    double tolerance, int most_calls);

}  // namespace dualis
