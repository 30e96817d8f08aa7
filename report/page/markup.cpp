#include "report/page/markup.hpp"

#include <fmt/format.h>

#include <cmath>

#include "support/text_file.hpp"

namespace dualis::report {

std::string escaped(std::string_view text) {
  std::string safe;
  for (const char c : file::as_utf8(text)) {
    if (std::string_view("&<>\"'").find(c) != std::string_view::npos) {
      safe += c == '&' ? "&amp;" : c == '<' ? "&lt;" : c == '>' ? "&gt;" : c == '"' ? "&quot;" : "&#39;";
    } else {
      // XML forbids control characters, even as references.
      safe += static_cast<unsigned char>(c) < 0x20 ? ' ' : c;
    }
  }
  return safe;
}

std::string number(double value, int digits) {
  if (!std::isfinite(value)) return "\u2013";
  // Whole numbers of up to seven digits read better without an exponent.
  if (std::abs(value) >= std::pow(10.0, digits) - 0.5 && std::abs(value) < 1e7) return fmt::format("{:.0f}", value);
  return fmt::format("{:.{}g}", value == 0 ? 0 : value, digits);
}

std::string duration(double seconds) {
  for (const auto& [unit, size] : {std::pair{"ns", 1e-9}, {"µs", 1e-6}, {"ms", 1e-3}}) {
    if (seconds < 999.5 * size) return fmt::format("{} {}", number(seconds / size, 3), unit);
  }
  return number(seconds, 3) + " s";
}

}  // namespace dualis::report
