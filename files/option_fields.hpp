#pragma once

#include <algorithm>
#include <string>

#include "dualis/offline/option.hpp"

// Options from the fields of a file. `Field` is `JsonField` or `TomlField`, which refuse what they cannot give.
namespace dualis::file {

/// Sets an option from its word, and refuses any other.
template <class Field>
void read_word(const Field& field, const Option::Word& option) {
  const auto found = std::ranges::find(option.words, field.text());
  if (found != option.words.end()) return option.set(static_cast<std::size_t>(found - option.words.begin()));
  std::string listed;
  for (const std::string_view word : option.words) listed.append(listed.empty() ? "\"" : " or \"").append(word) += '"';
  field.refuse("must be " + listed);
}

/// Sets an option that holds a single value. Lists differ between the formats, so they are left to the caller.
template <class Field>
void read_single(const Field& field, const Option& option) {
  if (const auto* on = std::get_if<Option::Switch>(&option.value)) **on = field.boolean();
  if (const auto* count = std::get_if<Option::Count>(&option.value))
    count->set(field.integer(count->least, count->most));
  if (const auto* number = std::get_if<Option::Number>(&option.value)) number->set(field.number());
  if (const auto* word = std::get_if<Option::Word>(&option.value)) read_word(field, *word);
  if (const auto* text = std::get_if<Option::Text>(&option.value)) **text = field.text();
}

}  // namespace dualis::file
