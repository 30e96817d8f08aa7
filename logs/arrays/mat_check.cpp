// After a header of 128 bytes, a file of version 5 to 7 is a row of elements, each a type and a length followed by its
// data. A compressed element inflates to another, whose length is therefore known from its first eight bytes.
#include "logs/arrays/mat_check.hpp"

#include <algorithm>
#include <array>
#include <vector>

#include "logs/arrays/array.hpp"
#include "logs/arrays/bytes.hpp"
#include "support/text_file.hpp"

namespace dualis::logs {
namespace {

std::uint64_t word_in(std::string words, std::size_t index, bool big_endian, const std::string& path) {
  if (big_endian) std::ranges::reverse(words);
  return little_endian(words, big_endian ? words.size() - 4 * (index + 1) : 4 * index, 4, path);
}

// Version 4 has no header. Each variable is five words (its type, rows, columns, whether it is complex, and the length
// of its name), its name and its data. The tens of the type say how a number is stored.
void check_version_four(std::istream& stream, std::uint64_t size, const std::string& path) {
  constexpr std::uint64_t words_bytes = 20;
  constexpr std::uint64_t most_type = 4052;
  constexpr std::array<std::uint64_t, 6> number_bytes{8, 4, 4, 2, 2, 1};
  for (std::uint64_t at = 0; at + words_bytes <= size;) {
    const std::string words = read_extent(stream, {at, words_bytes}, path);
    const bool big_endian = little_endian(words, 0, 4, path) > most_type;
    const auto word = [&](std::size_t index) { return word_in(words, index, big_endian, path); };
    const std::uint64_t kind = word(0) / 10 % 10;
    if (word(0) > most_type || kind >= number_bytes.size()) refuse_damaged(path, "a variable has no known type");
    const std::uint64_t each = number_bytes.at(kind) * (word(3) == 0 ? 1 : 2);
    at += words_bytes + word(4);
    if (at > size || word(1) * word(2) > (size - at) / each) refuse_damaged(path, "it ends before its data does");
    at += word(1) * word(2) * each;
  }
}

}  // namespace

void check_mat_file(const std::string& path) {
  constexpr std::uint64_t header_bytes = 128;
  constexpr std::uint64_t tag_bytes = 8;
  constexpr std::uint64_t compressed_type = 15;
  std::ifstream stream = file::open_file(path);
  const std::uint64_t size = stream_size(stream);
  const std::string header = read_extent(stream, {0, std::min(size, header_bytes)}, path);
  if (header.starts_with("MATLAB 7.3")) return;
  if (!header.starts_with("MATLAB 5.0")) return check_version_four(stream, size, path);
  const bool big_endian = read_extent(stream, {header_bytes - 2, 2}, path) == "MI";
  const auto word = [&](const std::string& tag, std::size_t index) { return word_in(tag, index, big_endian, path); };

  std::vector<std::pair<Extent, std::uint64_t>> compressed;  // With the bytes that each claims to hold.
  std::uint64_t expanded = 0;
  for (std::uint64_t at = header_bytes; at + tag_bytes <= size;) {
    const std::string tag = read_extent(stream, {at, tag_bytes}, path);
    const Extent data{at + tag_bytes, word(tag, 1)};
    if (data.size > size - data.start) refuse_damaged(path, "it ends before its data does");
    at = data.start + data.size;
    if (word(tag, 0) != compressed_type) continue;
    std::string inner;
    inflate_extent(stream, data, tag_bytes, path, [&](std::string_view piece) { inner += piece; });
    compressed.emplace_back(data, tag_bytes + word(inner, 1));
    require_within_limit(expanded += compressed.back().second, path);
  }
  for (const auto& [data, claimed] : compressed) {
    // An element may be padded to a multiple of eight bytes.
    if (inflate_extent(stream, data, claimed + tag_bytes, path, [](std::string_view) {})) continue;
    refuse_damaged(path, "a variable is longer than its header says");
  }
}

}  // namespace dualis::logs
