#pragma once

#include <cstddef>
#include <functional>

namespace dualis {

/// Runs task(0) ... task(count - 1) on the TBB pool, starting them in that order, on at most `threads` threads (0 for
/// one to a core). The caller takes part. The first exception stops tasks from starting, and is thrown on.
void run_on_pool(int threads, std::size_t count, const std::function<void(std::size_t)>& task);

}  // namespace dualis
