#pragma once

#include <sstream>
#include <string>
#include <vector>

#include "dualis/offline/log.hpp"

namespace dualis::test {

/// All that a reader gives.
struct Rows {
  std::vector<double> values;  ///< The states and inputs of one row after another.
  std::string joints;          ///< For each row, '-' if it follows the one before, and '|' if not.
  LogSummary summary;
};

/// Reads to the end.
inline Rows read_rows(LogReader reader) {
  Rows rows;
  while (const std::optional<LogSample> sample = reader.next()) {
    rows.values.insert(rows.values.end(), sample->measurement.begin(), sample->measurement.end());
    rows.values.insert(rows.values.end(), sample->input.begin(), sample->input.end());
    rows.joints += sample->follows ? '-' : '|';
  }
  rows.summary = reader.summary();
  return rows;
}

/// Reads a log from memory under the name "log".
inline Rows read_rows(const std::string& bytes, const LogOptions& options) {
  std::istringstream stream(bytes);
  return read_rows(LogReader({{"log", &stream}}, options));
}

}  // namespace dualis::test
