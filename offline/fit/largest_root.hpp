#pragma once

#include <cstdint>

#include "dualis/offline/matrix.hpp"

namespace dualis::stats {

/// The value that the largest eigenvalue of (E / degrees)⁻¹ H exceeds with probability `tail`, where H and E are
/// independent `size` x `size` Wishart matrices with `terms` and `degrees` >= `size` degrees of freedom.
/// Above a `size` of 300 the density underflows.
double largest_root_quantile(Index size, Index terms, std::int64_t degrees, double tail);

}  // namespace dualis::stats
