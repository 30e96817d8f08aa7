#include "live/link/protocol.hpp"

#include <algorithm>
#include <array>
#include <charconv>

#include "rt/control/checks.hpp"
#include "support/cells.hpp"

namespace dualis::live {
namespace {

constexpr std::size_t checksum_bytes = 3;   // "*HH"
constexpr std::size_t longest_count = 10;   // "4294967295"
constexpr std::size_t longest_number = 24;  // "-2.2250738585072014e-308"

constexpr std::array<std::uint8_t, 256> crc_table = [] {
  constexpr unsigned polynomial = 0x07;
  std::array<std::uint8_t, 256> table{};
  for (unsigned byte = 0; byte < table.size(); ++byte) {
    unsigned crc = byte;
    for (int bit = 0; bit < 8; ++bit) crc = (crc << 1U) ^ ((crc & 0x80U) != 0 ? polynomial : 0);
    table[byte] = static_cast<std::uint8_t>(crc);
  }
  return table;
}();

template <class Number, class... Base>
bool read_all(std::string_view text, Number& value, Base... base) noexcept {
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value, base...);
  return error == std::errc() && end == text.data() + text.size();
}

// Takes a checksum that is right off the end. A wrong one stays, and no number can be read from it.
bool take_checksum(std::string_view& text) noexcept {
  if (text.size() < checksum_bytes || text[text.size() - checksum_bytes] != '*') return false;
  const std::string_view body = text.substr(0, text.size() - checksum_bytes);
  std::uint8_t given = 0;
  if (!read_all(text.substr(body.size() + 1), given, 16) || given != crc8(body)) return false;
  text = body;
  return true;
}

// printf pads a number with blanks, and may write its plus sign.
bool read_value(std::string_view cell, double& value) noexcept {
  cell = file::trimmed(cell);
  if (cell.starts_with('+') && !cell.starts_with("+-")) cell.remove_prefix(1);
  return read_all(cell, value);
}

}  // namespace

std::uint8_t crc8(std::string_view bytes) noexcept {
  std::uint8_t crc = 0;
  for (const char byte : bytes) crc = crc_table[crc ^ static_cast<std::uint8_t>(byte)];
  return crc;
}

Line parse_line(std::string_view text, std::size_t states, std::span<double> values) noexcept {
  if (text.ends_with('\n')) text.remove_suffix(1);
  if (text.ends_with('\r')) text.remove_suffix(1);
  if (text.empty()) return {Line::Kind::blank};
  if (text.find('\n') != std::string_view::npos) return {};
  Line line{.checked = take_checksum(text)};
  if (text.starts_with('#')) return {.kind = Line::Kind::message, .checked = line.checked, .message = text.substr(1)};

  std::size_t comma = text.find(',');
  if (!read_all(file::trimmed(text.substr(0, comma)), line.count)) return {};
  while (comma != std::string_view::npos) {
    text.remove_prefix(comma + 1);
    comma = text.find(',');
    if (line.numbers == values.size() || !read_value(text.substr(0, comma), values[line.numbers])) return {};
    ++line.numbers;
  }
  if (line.numbers != states && (line.numbers != values.size() || !rt::all_finite(values.subspan(states)))) return {};
  line.kind = Line::Kind::sample;
  return line;
}

std::size_t longest_line(std::size_t numbers) noexcept {
  return longest_count + numbers * (1 + longest_number) + checksum_bytes + 1;
}

std::string_view format_line(std::optional<std::uint32_t> count, std::span<const double> values, bool checked,
                             std::span<char> room) noexcept {
  char* const last = room.data() + room.size();
  char* end = count ? std::to_chars(room.data(), last, *count).ptr
                    : std::ranges::copy(std::string_view("stop"), room.data()).out;
  for (const double value : values) {
    *end++ = ',';
    end = std::to_chars(end, last, value + 0.0).ptr;  // The sum turns -0 into 0.
  }
  if (checked) {
    constexpr std::string_view digits = "0123456789ABCDEF";
    const unsigned crc = crc8({room.data(), end});
    end = std::ranges::copy(std::array{'*', digits[crc >> 4U], digits[crc & 15U]}, end).out;
  }
  *end++ = '\n';
  return {room.data(), end};
}

}  // namespace dualis::live
