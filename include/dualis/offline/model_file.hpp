#pragma once

#include <filesystem>
#include <string>
#include <string_view>

#include "dualis/offline/model.hpp"
#include "dualis/offline/weights.hpp"

namespace dualis {

/// Reads and validates a model file. One typed by hand needs only "A" and "B". Throws `InputError`.
Model read_model(const std::filesystem::path& path);
/// The same from a file's text, which errors call `source`.
Model parse_model(std::string_view text, std::string source);

/// Writes a model file, whole or not at all. Reading it back gives the same numbers, bit for bit.
void write_model(const std::filesystem::path& path, const Model& model);

/// The text that `write_model` writes.
std::string model_text(const Model& model);

/// Reads {"Q": [[...]], "R": [[...]]} and validates it against the model. Throws `InputError`.
Weights read_weights(const std::filesystem::path& path, const Model& model);

}  // namespace dualis
