#pragma once

#include <algorithm>
#include <vector>

namespace dualis {

/// The value that has this share of the others below it, rounded down. Reorders them, and there must be some.
inline double order_statistic(std::vector<double>& values, double share) {
  const auto at = values.begin() + static_cast<std::ptrdiff_t>(share * static_cast<double>(values.size() - 1));
  std::nth_element(values.begin(), at, values.end());
  return *at;
}

}  // namespace dualis
