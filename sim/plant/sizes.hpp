#pragma once

#include <fmt/format.h>

#include <string>
#include <vector>

#include "dualis/support/error.hpp"
#include "rt/control/checks.hpp"

namespace dualis::sim {

/// One size for each name, which is zero if none are given. Throws `InputError` unless they are finite and not
/// negative.
inline std::vector<double> sizes_for(const char* field, std::vector<double> given,
                                     const std::vector<std::string>& names) {
  if (given.empty()) given.resize(names.size());
  rt::check_finite(field, given, names.size());
  for (std::size_t i = 0; i < given.size(); ++i) {
    if (given[i] < 0)
      throw InputError(fmt::format("{} of \"{}\" is {}, but must not be negative", field, names[i], given[i]));
  }
  return given;
}

}  // namespace dualis::sim
