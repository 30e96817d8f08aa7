#pragma once

namespace dualis::detail {

/// Adds a place to look for the CSDP worker. `path` must be a literal.
bool hint_worker(const char* path) noexcept;

// The CMake target dualis::offline defines this for the programs that link it, as the worker's path in the build tree
// or in the install, wherever that has been moved to.
#ifdef DUALIS_CSDP_WORKER_HINT
[[maybe_unused]] static const bool worker_hinted = hint_worker(DUALIS_CSDP_WORKER_HINT);
#endif

}  // namespace dualis::detail
