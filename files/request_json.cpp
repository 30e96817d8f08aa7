#include "files/request_json.hpp"

#include <nlohmann/json.hpp>

#include "files/option_fields.hpp"
#include "support/json_text.hpp"

namespace dualis::file {
namespace {

struct ValueAsJson {
  Json operator()(Option::Switch on) const { return *on; }
  Json operator()(const Option::Count& count) const { return count.get() ? Json(*count.get()) : Json(); }
  Json operator()(const Option::Number& number) const { return or_null(number.get()); }
  Json operator()(const Option::Word& word) const { return word.present; }
  Json operator()(Option::Text text) const { return *text ? Json(**text) : Json(); }
  Json operator()(const Option::PerInput& list) const { return *list.field; }
  Json operator()(Option::PerState values) const {
    Json named = Json::array();
    for (const auto& [state, value] : *values) named.push_back({{"state", state}, {"value", value}});
    return named;
  }
  Json operator()(Option::Span /*range*/) const { return {}; }  // The law holds it.
};

void read_stored(const JsonField& field, const Option& option) {
  read_single(field, option);
  if (const auto* list = std::get_if<Option::PerInput>(&option.value))
    *list->field = field.numbers(field.items().size());
  if (const auto* values = std::get_if<Option::PerState>(&option.value)) {
    for (const JsonField& named : field.items())
      (*values)->push_back({named.at("state").text(), named.at("value").number()});
  }
}

}  // namespace

Json request_to_json(DesignOptions options, DesignOptions implied) {
  const OptionTable asked = option_table(options);
  const OptionTable usual = option_table(implied);
  Json object;
  for (std::size_t i = 0; i < asked.size(); ++i) {
    if (asked[i].reach < Option::Reach::stored_if_set) continue;
    const Json value = std::visit(ValueAsJson(), asked[i].value);
    if (asked[i].reach == Option::Reach::stored || value != std::visit(ValueAsJson(), usual[i].value)) {
      object[asked[i].name] = value;
    }
  }
  return object;
}

DesignOptions request_from_json(const JsonField& object, DesignOptions implied) {
  for (const Option& option : option_table(implied)) {
    const bool held = option.reach == Option::Reach::stored_if_set && object.find(option.name);
    if (held || option.reach == Option::Reach::stored) read_stored(object.at(option.name), option);
  }
  return implied;
}

}  // namespace dualis::file
