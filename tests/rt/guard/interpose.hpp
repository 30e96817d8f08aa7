#pragma once

#include <cstdint>

namespace dualis::test {

/// Calls that a real-time thread must not make.
struct ForbiddenCalls {
  std::int64_t heap = 0;   ///< Allocations and frees.
  std::int64_t locks = 0;  ///< Attempts on a mutex.
};

/// Starts counting the calling thread's calls, from zero.
void start_watching() noexcept;

/// Stops, and returns the counts.
ForbiddenCalls stop_watching() noexcept;

}  // namespace dualis::test
