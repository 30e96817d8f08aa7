#pragma once

#include <memory>
#include <vector>

#include "logs/join/feed.hpp"

namespace dualis::logs {

/// Rows on the times of the slowest measurement, from signals that have times of their own. Each state and input of
/// `options` must be in just one part.
std::unique_ptr<Rows> join(std::vector<Part> parts, const LogOptions& options);

}  // namespace dualis::logs
