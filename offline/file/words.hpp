#pragma once

#include <string>
#include <utility>
#include <vector>

#include "dualis/offline/design.hpp"

// The words for the options' values, which flags, scenarios and controller files share.
namespace dualis::file {

template <class Value>
using Words = std::vector<std::pair<std::string, Value>>;

/// Every value of an option with its word, the default first.
template <class Value>
Words<Value> words() {
  if constexpr (std::is_same_v<Value, RegionKind>) {
    return {{"spectral", Value::spectral}, {"chi2", Value::chi2}};
  } else if constexpr (std::is_same_v<Value, TailMode>) {
    return {{"auto", Value::automatic}, {"none", Value::none}};
  } else if constexpr (std::is_same_v<Value, Objective>) {
    return {{"nominal", Value::nominal}, {"guaranteed", Value::guaranteed}};
  } else {
    return {{"auto", Value::automatic}, {"native", Value::native}, {"csdp", Value::csdp}};
  }
}

/// The word for one value.
template <class Value>
std::string word_for(Value value) {
  for (auto& [word, meaning] : words<Value>()) {
    if (meaning == value) return word;
  }
  return {};
}

/// The value for the word in a JSON or TOML field, which is refused if it holds another.
template <class Value, class Field>
Value read_word(const Field& field) {
  const std::string text = field.text();
  std::string listed;
  for (const auto& [word, meaning] : words<Value>()) {
    if (word == text) return meaning;
    listed += (listed.empty() ? "\"" : " or \"") + word + '"';
  }
  field.refuse("must be " + listed);
}

}  // namespace dualis::file
