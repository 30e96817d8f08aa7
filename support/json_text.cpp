#include "support/json_text.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "support/text_file.hpp"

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

struct Counts {
  std::size_t values = 0;
  std::size_t parts = 0;
  std::size_t fields = 0;
};

void count(const Json& value, Counts& counts) {
  ++counts.values;
  if (value.is_structured() || value.is_string()) ++counts.parts;
  if (value.is_object()) counts.fields += value.size();
  if (!value.is_structured()) return;
  for (const Json& item : value) count(item, counts);
}

}  // namespace

bool readable(const Json& value, std::string_view text) {
  Counts counts;
  count(value, counts);
  return text.size() <= max_text_bytes && counts.values <= max_json_values && counts.parts <= max_json_parts &&
         counts.fields <= max_json_fields;
}

Json or_null(std::optional<double> value) { return value ? Json(*value) : Json(); }

std::string json_text(const Json& value) {
  std::string text;
  append_text(value, "", text);
  return text + '\n';
}

}  // namespace dualis::file
