#pragma once

#include <cstdint>
#include <functional>

namespace dualis::test {

/// A loop on a fake clock, against threads that publish laws without pause and one that takes the samples.
struct Race {
  std::int64_t steps = 0;  ///< It runs until it has done this many steps,
  std::int64_t swaps = 0;  ///< and this many swaps.
  int publishers = 1;
  std::function<void()> on_start = [] {};  ///< These three are called in the loop's thread.
  std::function<void()> on_tick = [] {};
  std::function<void()> on_end = [] {};
};

/// What went wrong in a race.
struct RaceResult {
  std::int64_t torn = 0;         ///< Commands that no single law would give.
  std::int64_t bad_samples = 0;  ///< Samples that were mixed up, or paired across a gap.
};

/// Runs the loop in the calling thread.
RaceResult race_swaps(const Race& race);

}  // namespace dualis::test
