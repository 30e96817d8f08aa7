#pragma once

#include <span>

#include "dualis/live/run_result.hpp"

namespace dualis::live {

/// Builds a `Trace`. Whenever it is full, neighbouring stretches merge, so it never allocates after its constructor.
class Tracer {
 public:
  Tracer(Index states, Index inputs);

  void add(std::span<const double> state, std::span<const double> input, std::span<const double> target);
  [[nodiscard]] Trace result() const;

 private:
  Trace trace_;
  Vector signals_;
  std::int64_t steps_ = 0;
};

}  // namespace dualis::live
