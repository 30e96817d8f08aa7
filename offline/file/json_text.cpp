#include "offline/file/json_text.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

namespace dualis::file {
namespace {

std::string plain_text(const Json& value) { return value.dump(-1, ' ', false, Json::error_handler_t::replace); }

void append_text(const Json& value, const std::string& indent, std::string& text) {
  if (value.is_primitive() || value.empty()) {
    text += plain_text(value);
    return;
  }
  // One call for a whole row is several times as fast as one for each number.
  if (value.is_array() && std::all_of(value.begin(), value.end(), [](const Json& item) { return item.is_number(); })) {
    for (const char c : plain_text(value)) {
      text += c;
      if (c == ',') text += ' ';
    }
    return;
  }
  const bool one_line =
      value.is_array() && std::all_of(value.begin(), value.end(), [](const Json& item) { return item.is_primitive(); });
  const std::string inner = indent + "  ";
  text += value.is_array() ? '[' : '{';
  for (auto item = value.begin(); item != value.end(); ++item) {
    if (item != value.begin()) text += one_line ? ", " : ",";
    if (!one_line) text += '\n' + inner;
    if (value.is_object()) text += plain_text(item.key()) + ": ";
    append_text(*item, inner, text);
  }
  if (!one_line) text += '\n' + indent;
  text += value.is_array() ? ']' : '}';
}

}  // namespace

Json vector_to_json(const Vector& vector) { return std::vector<double>(vector.begin(), vector.end()); }

Json or_null(std::optional<double> value) { return value ? Json(*value) : Json(); }

Json matrix_to_json(const Matrix& matrix) {
  Json rows = Json::array();
  for (Index i = 0; i < matrix.rows(); ++i) rows.push_back(vector_to_json(matrix.row(i)));
  return rows;
}

Matrix to_matrix(const JsonMatrix& matrix) {
  return Matrix::Map(matrix.values.data(), static_cast<Index>(matrix.cols), static_cast<Index>(matrix.rows))
      .transpose();
}

std::string json_text(const Json& value) {
  std::string text;
  append_text(value, "", text);
  return text + '\n';
}

}  // namespace dualis::file
