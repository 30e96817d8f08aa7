#pragma once

#include <array>
#include <cstdint>
#include <limits>
#include <vector>

#include "dualis/offline/model.hpp"
#include "dualis/offline/sample_source.hpp"

namespace dualis::trust {

/// Watches every sample for states that wrap round like an angle, in radians or in degrees.
class WrapWatch {
 public:
  explicit WrapWatch(std::size_t states) : states_(states) {}

  /// Takes the log's next sample.
  void add(const LogSample& sample);

  /// A warning of each state that fills one turn, and jumps across it although it otherwise moves in small steps.
  [[nodiscard]] std::vector<Warning> warnings(const SampleSource& source) const;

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
    double last = 0;
    double low = std::numeric_limits<double>::infinity();
    double high = -std::numeric_limits<double>::infinity();
    double squares = 0;  // Of all steps.
    std::array<Jumps, 2> jumps{};
  };

  std::vector<State> states_;
  std::int64_t steps_ = 0;
};

}  // namespace dualis::trust
