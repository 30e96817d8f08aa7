#pragma once

#include <gmock/gmock.h>

#include <functional>
#include <string>

#include "dualis/support/error.hpp"

namespace dualis::test {

/// The message of the `InputError` that `call` throws. The test fails if there is none.
inline std::string refusal(const std::function<void()>& call) {
  try {
    call();
  } catch (const InputError& error) {
    return error.what();
  }
  ADD_FAILURE() << "nothing was refused";
  return {};
}

/// Matches a string that holds all of these parts.
template <typename... Parts>
auto mentions(const Parts&... parts) {
  return ::testing::AllOf(::testing::HasSubstr(std::string(parts))...);
}

}  // namespace dualis::test
