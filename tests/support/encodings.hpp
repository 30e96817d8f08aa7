#pragma once

#include <string>
#include <string_view>

namespace dualis::test {

/// The bytes of a file that holds this text as UTF-16.
inline std::string utf16(std::u16string_view text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text) {
    bytes += static_cast<char>(big_endian ? unit >> 8U : unit);
    bytes += static_cast<char>(big_endian ? unit : unit >> 8U);
  }
  return bytes;
}

}  // namespace dualis::test
