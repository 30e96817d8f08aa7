#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace dualis {

/// A count with its noun, as in "1 tap" and "12 taps".
template <class Count>
std::string counted(Count count, std::string_view noun) {
  return std::to_string(count).append(" ").append(noun).append(count == 1 ? "" : "s");
}

/// A list such as "a, b and c".
inline std::string in_words(const std::vector<std::string>& items) {
  std::string text;
  for (std::size_t i = 0; i < items.size(); ++i)
    text.append(i == 0 ? "" : i + 1 == items.size() ? " and " : ", ").append(items[i]);
  return text;
}

}  // namespace dualis
