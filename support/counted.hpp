#pragma once

#include <string>
#include <string_view>

namespace dualis {

/// A count with its noun, as in "1 tap" and "12 taps".
template <class Count>
std::string counted(Count count, std::string_view noun) {
  return std::to_string(count).append(" ").append(noun).append(count == 1 ? "" : "s");
}

}  // namespace dualis
