#pragma once

#include <optional>
#include <string>

#include "dualis/offline/fit.hpp"

namespace dualis {

/// Says how the samples that `after` has beyond those of `before` contradict the model of `before`, if they do.
/// A fit of both would describe neither plant, and a certificate for it would be worth nothing.
std::optional<std::string> contradiction(const Estimator& before, const Estimator& after);

}  // namespace dualis
