#pragma once

#include "dualis/offline/model.hpp"

namespace dualis {

/// The model that a log supports: its long one, if it has one.
inline const Model& supported(const Model& model) { return model.long_model ? *model.long_model : model; }
const Model& supported(const Model&&) = delete;

}  // namespace dualis
