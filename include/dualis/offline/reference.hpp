#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "dualis/offline/matrix.hpp"

namespace dualis {

/// Targets for some measurements over time. Between two rows they are interpolated, and beyond the ends they hold.
struct Reference {
  std::vector<std::string> states;
  std::vector<double> times;  ///< Seconds from the start, in order. Two rows with the same time make a step.
  Matrix values;              ///< A row for each state, and a column for each time.

  /// The target of `states[row]`. It does not allocate.
  [[nodiscard]] double at(Index row, double time) const noexcept;
};

/// Throws `InputError` unless it has a row, its names are among `states`, and its numbers are finite and in order.
void validate(const Reference& reference, const std::vector<std::string>& states);

/// Reads a log with a "time" column, and a column for some of `states`. Throws `InputError`, with the line, for any
/// other column, a time out of order, and a cell that holds no finite number.
Reference read_reference(const std::filesystem::path& path, const std::vector<std::string>& states);

}  // namespace dualis
