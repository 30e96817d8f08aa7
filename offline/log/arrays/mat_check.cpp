// After a header of 128 bytes, such a file is a row of elements, each a type and a length followed by its data. A
// compressed element inflates to another, whose length is therefore known from its first eight bytes.
#include "offline/log/arrays/mat_check.hpp"

#include <algorithm>
#include <vector>

#include "offline/log/arrays/array.hpp"
#include "offline/log/arrays/bytes.hpp"
#include "support/text_file.hpp"

namespace dualis::logs {

void check_mat_file(const std::string& path) {
  constexpr std::uint64_t header_bytes = 128;
  constexpr std::uint64_t tag_bytes = 8;
  constexpr std::uint64_t compressed_type = 15;
  std::ifstream stream = file::open_file(path);
  const std::uint64_t size = stream_size(stream);
  if (!read_extent(stream, {0, std::min(size, header_bytes)}, path).starts_with("MATLAB 5.0")) return;
  const bool big_endian = read_extent(stream, {header_bytes - 2, 2}, path) == "MI";
  const auto word = [&](std::string tag, std::size_t index) {
    if (big_endian) std::ranges::reverse(tag);
    return little_endian(tag, 4 * (big_endian ? 1 - index : index), 4, path);
  };

  std::vector<std::pair<Extent, std::uint64_t>> compressed;  // With the bytes that each claims to hold.
  std::uint64_t expanded = 0;
  for (std::uint64_t at = header_bytes; at + tag_bytes <= size;) {
    const std::string tag = read_extent(stream, {at, tag_bytes}, path);
    const Extent data{at + tag_bytes, word(tag, 1)};
    if (data.size > size - data.start) refuse_damaged(path, "it ends before its data does");
    at = data.start + data.size;
    if (word(tag, 0) != compressed_type) continue;
    std::string inner;
    inflate_extent(stream, data, Wrapping::zlib, tag_bytes, path, [&](std::string_view piece) { inner += piece; });
    compressed.emplace_back(data, tag_bytes + word(inner, 1));
    require_within_limit(expanded += compressed.back().second, path);
  }
  for (const auto& [data, claimed] : compressed) {
    // An element may be padded to a multiple of eight bytes.
    if (inflate_extent(stream, data, Wrapping::zlib, claimed + tag_bytes, path, [](std::string_view) {})) continue;
    refuse_damaged(path, "a variable is longer than its header says");
  }
}

}  // namespace dualis::logs
