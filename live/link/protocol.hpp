#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

// Single lines of the protocol in docs/rigs.md, with no memory of those before. Nothing here allocates.
namespace dualis::live {

/// CRC-8 with the polynomial 0x07, starting from 0.
std::uint8_t crc8(std::string_view bytes) noexcept;

/// A line from the machine.
struct Line {
  enum class Kind : std::uint8_t { blank, message, sample, corrupt };

  Kind kind = Kind::corrupt;
  bool checked = false;        ///< It ends in a checksum that is right.
  std::uint32_t count = 0;     ///< Of a sample.
  std::size_t numbers = 0;     ///< That follow the count.
  std::string_view message{};  ///< Without its '#' and its checksum.
};

/// Reads a line, with or without its ending. A sample has `states` numbers or as many as `values` holds, and they are
/// left there. Only those of the states may be NaN or infinite.
Line parse_line(std::string_view text, std::size_t states, std::span<double> values) noexcept;

/// The room that `format_line` needs.
std::size_t longest_line(std::size_t numbers) noexcept;

/// Writes "COUNT,V1,...\n" into `room`, or without a count "stop,V1,...\n". Each number reads back exactly.
std::string_view format_line(std::optional<std::uint32_t> count, std::span<const double> values, bool checked,
                             std::span<char> room) noexcept;

}  // namespace dualis::live
