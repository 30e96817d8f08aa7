#pragma once

#include <optional>

#include "dualis/offline/model.hpp"
#include "offline/fit/excerpts.hpp"

namespace dualis::trust {

/// A warning if much of an input's effect comes after this model's lags.
std::optional<Warning> late_input(const Excerpts& unpadded, const Model& model);

}  // namespace dualis::trust
