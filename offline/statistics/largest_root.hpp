#pragma once

#include <cstdint>

#include "dualis/offline/matrix.hpp"

namespace dualis::stats {

/// With this many degrees of freedom an estimated covariance is as good as known, to ten digits.
inline constexpr std::int64_t as_if_known = 10'000'000'000'000;

/// The value that the largest eigenvalue of (E / degrees)⁻¹ H exceeds with probability `tail`, where H and E are
/// independent `size` x `size` Wishart matrices with `terms` and `degrees` >= `size` degrees of freedom.
/// Above a `size` of 300 the density underflows.
double largest_root_quantile(Index size, Index terms, std::int64_t degrees, double tail);

/// The probability that it exceeds `value`, to within about 1e-12; or 1 if `value` is not above `terms`.
double largest_root_tail(Index size, Index terms, std::int64_t degrees, double value);

}  // namespace dualis::stats
