#pragma once

#include <limits>

namespace dualis {

inline constexpr double infinity = std::numeric_limits<double>::infinity();

/// u: one operation on doubles is wrong by at most this share of its result.
inline constexpr double unit_roundoff = std::numeric_limits<double>::epsilon() / 2;

}  // namespace dualis
