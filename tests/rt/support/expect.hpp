#pragma once

#include <gmock/gmock.h>

#include <limits>
#include <span>
#include <string>
#include <vector>

#include "dualis/support/error.hpp"

namespace dualis::test {

inline constexpr double infinity = std::numeric_limits<double>::infinity();
inline constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

/// The numbers of a span, which the matchers of GoogleTest 1.11 cannot take.
inline std::vector<double> copied(std::span<const double> values) { return {values.begin(), values.end()}; }

/// Matches numbers that are each within `tolerance` of those expected.
inline auto near(const std::vector<double>& expected, double tolerance) {
  return testing::Pointwise(testing::DoubleNear(tolerance), expected);
}

/// The message of the `InputError` that `action` throws, or "accepted".
template <class Action>
std::string refusal(const Action& action) {
  try {
    action();
  } catch (const InputError& error) {
    return error.what();
  }
  return "accepted";
}

}  // namespace dualis::test
