#pragma once

#include <optional>

#include "dualis/offline/option.hpp"

namespace dualis::tasks {

/// The option of a task whose work has no limit of its own. Whoever runs the task enforces it.
inline Option time_limit_option(std::optional<double>& seconds) {
  return {"time_limit", Option::Number{&seconds, Option::seconds}, Option::Reach::flag, "SECONDS",
          "Give up after this long"};
}

/// That limit. Throws `InputError` unless it is positive.
inline std::optional<double> checked_limit(std::optional<double> seconds) {
  check_ranges({time_limit_option(seconds)});
  return seconds;
}

}  // namespace dualis::tasks
