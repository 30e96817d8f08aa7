// As much of PKWARE's format as NumPy writes: stored and deflated members, with 64-bit sizes or without. An archive
// ends in a record that points to its directory, and each entry of that points to a member.
#include "offline/log/arrays/zip.hpp"

#include <fmt/format.h>
#include <zlib.h>

#include <algorithm>

#include "dualis/offline/log.hpp"
#include "dualis/rt/error.hpp"
#include "offline/log/arrays/bytes.hpp"

namespace dualis::logs {
namespace {

constexpr std::uint64_t stored_method = 0;
constexpr std::uint64_t deflated_method = 8;
constexpr std::uint64_t see_zip64 = 0xFFFFFFFF;  // In place of a size or an offset.

Extent find_directory(std::istream& stream, const std::string& file) {
  constexpr std::uint64_t longest_ending = 20 + 22 + 0xFFFF;  // Two records and a comment.
  const std::uint64_t size = stream_size(stream);
  const std::uint64_t length = std::min(size, longest_ending);
  const std::string ending = read_extent(stream, {size - length, length}, file);
  const std::size_t end = ending.rfind("PK\x05\x06");
  if (end == std::string::npos) refuse_damaged(file, "the archive has no directory");
  if (end < 20 || ending.compare(end - 20, 4, "PK\x06\x07") != 0) {
    return {little_endian(ending, end + 16, 4, file), little_endian(ending, end + 12, 4, file)};
  }
  const std::string record = read_extent(stream, {little_endian(ending, end - 12, 8, file), 56}, file);
  return {little_endian(record, 48, 8, file), little_endian(record, 40, 8, file)};
}

// The extra field with the tag 1 holds, in this order, those of the three that did not fit.
void read_zip64_sizes(std::string_view extra, ZipMember& member, const std::string& file) {
  for (std::size_t at = 0; at + 4 <= extra.size(); at += 4 + little_endian(extra, at + 2, 2, file)) {
    if (little_endian(extra, at, 2, file) != 1) continue;
    std::size_t next = at + 4;
    for (std::uint64_t* field : {&member.size, &member.packed_size, &member.header}) {
      if (*field != see_zip64) continue;
      *field = little_endian(extra, next, 8, file);
      next += 8;
    }
  }
}

}  // namespace

std::vector<ZipMember> zip_members(std::istream& stream, const std::string& file) {
  constexpr std::size_t entry_bytes = 46;
  constexpr std::uint64_t longest_directory = 1024 * max_log_columns;
  const Extent extent = find_directory(stream, file);
  const std::string directory = read_extent(stream, {extent.start, std::min(extent.size, longest_directory)}, file);
  std::vector<ZipMember> members;
  for (std::string_view rest = directory; !rest.empty();) {
    if (members.size() == max_log_columns) {
      throw InputError(fmt::format("{}: the archive has more than the limit of {} members", file, max_log_columns));
    }
    const auto field = [&](std::size_t at, std::size_t size) { return little_endian(rest, at, size, file); };
    const std::size_t name_bytes = field(28, 2);
    const std::size_t extra_bytes = field(30, 2);
    const std::size_t length = entry_bytes + name_bytes + extra_bytes + field(32, 2);
    if (!rest.starts_with("PK\x01\x02") || length > rest.size()) refuse_damaged(file, "its directory is not in order");
    ZipMember& member = members.emplace_back(ZipMember{.name = std::string(rest.substr(entry_bytes, name_bytes)),
                                                       .header = field(42, 4),
                                                       .packed_size = field(20, 4),
                                                       .size = field(24, 4),
                                                       .method = field(10, 2),
                                                       .checksum = field(16, 4),
                                                       .encrypted = (field(8, 2) & 1U) != 0});
    read_zip64_sizes(rest.substr(entry_bytes + name_bytes, extra_bytes), member, file);
    rest.remove_prefix(length);
  }
  return members;
}

std::string unzip(std::istream& stream, const ZipMember& member, std::uint64_t count, const std::string& file) {
  if (member.encrypted || (member.method != stored_method && member.method != deflated_method)) {
    throw InputError(file + ": the archive is encrypted, or compressed in another way than NumPy's. Unpack it first");
  }
  constexpr std::uint64_t header_bytes = 30;
  const std::string header = read_extent(stream, {member.header, header_bytes}, file);
  if (!header.starts_with("PK\x03\x04")) refuse_damaged(file, "a member is not where the directory says");
  const std::uint64_t start =
      member.header + header_bytes + little_endian(header, 26, 2, file) + little_endian(header, 28, 2, file);

  count = std::min(count, member.size);
  std::string bytes;
  if (member.method == stored_method) {
    bytes = read_extent(stream, {start, count}, file);
  } else {
    inflate_extent(stream, {start, member.packed_size}, Wrapping::bare, count, file,
                   [&](std::string_view piece) { bytes += piece; });
  }
  if (bytes.size() != count) refuse_damaged(file, "a member is shorter than the directory says");
  if (count == member.size &&
      crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size()) != member.checksum) {
    refuse_damaged(file, "a member fails its checksum");
  }
  return bytes;
}

}  // namespace dualis::logs
