#pragma once

#include <cstdint>
#include <string_view>

namespace dualis {

/// FNV-1a, continued from `hash`. Stored results and seals hold these, so it must never change.
constexpr std::uint64_t digest(std::string_view text, std::uint64_t hash = 0xcbf29ce484222325) {
  for (const char c : text) hash = (hash ^ static_cast<unsigned char>(c)) * 0x100000001b3;
  return hash;
}

}  // namespace dualis
