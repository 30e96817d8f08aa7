#pragma once

#include "dualis/offline/model.hpp"
#include "dualis/offline/weights.hpp"
#include "files/matrix_json.hpp"

namespace dualis::file {

/// The object of a model file.
Json model_to_json(const Model& model);

/// A validated model from such an object, at the root of a document or inside it.
Model model_from_json(const JsonField& object);

/// The object of a weights file.
Json weights_to_json(const Weights& weights);

/// Weights from such an object, validated against the model.
Weights weights_from_json(const JsonField& object, const Model& model);

/// A list of {code, message}.
Json warnings_to_json(const std::vector<Warning>& warnings);

}  // namespace dualis::file
