#pragma once

#include <cstdint>
#include <limits>
#include <vector>

#include "dualis/offline/model.hpp"
#include "dualis/offline/sample_source.hpp"
#include "dualis/support/error.hpp"

namespace dualis::trust {

/// A measurement evidently wraps round, and the options do not say so. No longer log would mend that.
class UndeclaredWrap : public InputError {
 public:
  using InputError::InputError;
};

/// Watches every sample for states that wrap round, as an angle or a counter does.
class WrapWatch {
 public:
  /// It passes over the states that are `declared`.
  WrapWatch(const std::vector<std::string>& states, const std::vector<StateValue>& declared);

  /// Takes the log's next sample.
  void add(const LogSample& sample);

  /// Throws `UndeclaredWrap` for a state that fills one turn, and jumps across it although it otherwise moves in small
  /// steps.
  void require_none(const SampleSource& source) const;

 private:
  // The steps of most of a turn.
  struct Jumps {
    std::int64_t count = 0;
    double squares = 0;
    std::size_t log = 0;  // Of the first, as are the rest.
    std::int64_t line = 0;
    double from = 0;
    double to = 0;
  };

  struct State {
    std::size_t index;
    std::vector<Jumps> jumps;  // For each turn.
    double last = 0;
    double low = std::numeric_limits<double>::infinity();
    double high = -std::numeric_limits<double>::infinity();
    double squares = 0;  // Of all steps.
  };

  std::vector<double> turns_;  // Ascending.
  std::vector<State> states_;
  std::int64_t steps_ = 0;
};

}  // namespace dualis::trust
