#pragma once

#include <cstdint>
#include <istream>
#include <string>
#include <vector>

namespace dualis::logs {

/// A file in a zip archive, as the archive's directory describes it.
struct ZipMember {
  std::string name;
  std::uint64_t header = 0;  ///< Where its own header lies.
  std::uint64_t packed_size = 0;
  std::uint64_t size = 0;
  std::uint64_t method = 0;
  std::uint64_t checksum = 0;
  bool encrypted = false;
};

/// The members of an archive. Throws an `InputError` that starts with `file`, as does the next.
std::vector<ZipMember> zip_members(std::istream& stream, const std::string& file);

/// The first `count` bytes of a member, or all if it has no more. A whole member is checked against its checksum.
std::string unzip(std::istream& stream, const ZipMember& member, std::uint64_t count, const std::string& file);

}  // namespace dualis::logs
