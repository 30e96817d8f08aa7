#pragma once

#include <cstdint>
#include <functional>
#include <istream>
#include <string>
#include <string_view>

// Reading parts of a binary file. Each function throws an `InputError` that starts with `file` if it is damaged.
namespace dualis::logs {

/// Throws for a file that contradicts itself.
[[noreturn]] void refuse_damaged(const std::string& file, std::string_view sign);

/// The size of a stream that can seek.
std::uint64_t stream_size(std::istream& stream);

/// A stretch of a file.
struct Extent {
  std::uint64_t start = 0;
  std::uint64_t size = 0;
};

/// Its bytes.
std::string read_extent(std::istream& stream, Extent extent, const std::string& file);

/// The unsigned integer of `size` bytes at `at`, least significant first.
std::uint64_t little_endian(std::string_view bytes, std::size_t at, std::size_t size, const std::string& file);

/// Inflates an extent in zlib's format, and passes the output on piece by piece. Returns true if the data ends within
/// `most` bytes, and otherwise stops after them.
bool inflate_extent(std::istream& stream, Extent extent, std::uint64_t most, const std::string& file,
                    const std::function<void(std::string_view)>& take);

}  // namespace dualis::logs
