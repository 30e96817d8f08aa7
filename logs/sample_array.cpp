#include <fmt/format.h>

#include <utility>

#include "dualis/offline/sample_source.hpp"
#include "dualis/support/error.hpp"
#include "offline/model/checks.hpp"

namespace dualis {

SampleArray::SampleArray(const Matrix& samples, std::vector<std::string> states, std::vector<std::string> inputs,
                         std::optional<double> dt)
    : columns_(samples.transpose()),
      states_(std::move(states)),
      inputs_(std::move(inputs)),
      summary_{.runs = 1, .dt = dt} {
  if (dt) checks::positive("dt", *dt);
  if (samples.cols() == std::ssize(states_) + std::ssize(inputs_)) return;
  throw InputError(fmt::format("the samples have {} columns, but need one for each of {} states and {} inputs",
                               samples.cols(), states_.size(), inputs_.size()));
}

std::optional<LogSample> SampleArray::next() {
  for (bool follows = summary_.rows > 0; summary_.rows < columns_.cols(); follows = false) {
    const auto sample = columns_.col(summary_.rows++);
    if (sample.allFinite()) {
      const std::span<const double> values(sample.data(), states_.size() + inputs_.size());
      return LogSample{values.first(states_.size()), values.last(inputs_.size()), follows, 0, summary_.rows};
    }
    if (summary_.incomplete_rows++ == 0) summary_.first_incomplete = place(0, summary_.rows);
  }
  return std::nullopt;
}

bool SampleArray::rewind() {
  summary_ = {.runs = 1, .dt = summary_.dt};
  return true;
}

std::string SampleArray::place(std::size_t /*log*/, std::int64_t line) const { return fmt::format("row {}", line); }

}  // namespace dualis
