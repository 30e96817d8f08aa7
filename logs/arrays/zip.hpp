#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

struct zip;

namespace dualis::logs {

/// A zip archive, read by libzip. Every error is an `InputError` that starts with `file`.
class ZipArchive {
 public:
  struct Member {
    std::string name;  ///< In UTF-8.
    std::uint64_t index = 0;
    std::uint64_t size = 0;  ///< Unpacked, as the directory claims.
  };

  /// Opens a file on disk.
  explicit ZipArchive(std::string file);
  /// Keeps what came through a pipe.
  ZipArchive(std::string file, std::string bytes);
  ZipArchive(const ZipArchive&) = delete;
  ZipArchive& operator=(const ZipArchive&) = delete;
  ~ZipArchive();

  [[nodiscard]] std::vector<Member> members() const;

  /// The first `count` bytes of a member, or all if it has no more. A whole member is checked against its checksum.
  [[nodiscard]] std::string read(const Member& member, std::uint64_t count) const;

 private:
  std::string file_;
  std::string bytes_;
  zip* archive_ = nullptr;
};

}  // namespace dualis::logs
