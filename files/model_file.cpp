#include "dualis/offline/model_file.hpp"

#include <nlohmann/json.hpp>

#include "dualis/support/error.hpp"
#include "files/model_json.hpp"
#include "support/atomic_file.hpp"

namespace dualis {

Model read_model(const std::filesystem::path& path) { return file::model_from_json(file::read_json(path)); }

Model parse_model(std::string_view text, std::string source) {
  return file::model_from_json(file::parse_json(text, std::move(source)));
}

std::string model_text(const Model& model) {
  validate(model);
  const file::Json object = file::model_to_json(model);
  std::string text = file::json_text(object);
  if (!file::readable(object, text))
    throw InputError("the model is not written, because its file would be too large to read back");
  return text;
}

void write_model(const std::filesystem::path& path, const Model& model) { file::write_file(path, model_text(model)); }

Weights read_weights(const std::filesystem::path& path, const Model& model) {
  return file::weights_from_json(file::read_json(path), model);
}

}  // namespace dualis
