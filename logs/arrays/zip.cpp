#include "logs/arrays/zip.hpp"

#include <fmt/format.h>
#include <zip.h>

#include <algorithm>

#include "dualis/offline/log.hpp"
#include "dualis/support/error.hpp"
#include "logs/arrays/bytes.hpp"

namespace dualis::logs {
namespace {

[[noreturn]] void refuse_archive(const std::string& file, const zip_error_t* error) {
  const int code = zip_error_code_zip(error);
  if (code == ZIP_ER_NOPASSWD || code == ZIP_ER_ENCRNOTSUPP || code == ZIP_ER_COMPNOTSUPP) {
    throw InputError(file + ": the archive is encrypted, or compressed in another way than NumPy's. Unpack it first");
  }
  refuse_damaged(file, code == ZIP_ER_CRC     ? "a member fails its checksum"
                       : code == ZIP_ER_NOZIP ? "the archive has no directory"
                                              : "the archive cannot be unpacked");
}

// The archive owns its source once it is open.
zip_t* open_archive(zip_source_t* source, const std::string& file) {
  zip_error_t error;
  zip_error_init(&error);
  zip_t* archive = zip_open_from_source(source, ZIP_RDONLY, &error);
  if (archive != nullptr) return archive;
  zip_source_free(source);
  refuse_archive(file, &error);
}

}  // namespace

ZipArchive::ZipArchive(std::string file)
    : file_(std::move(file)), archive_(open_archive(zip_source_file_create(file_.c_str(), 0, 0, nullptr), file_)) {}

ZipArchive::ZipArchive(std::string file, std::string bytes)
    : file_(std::move(file)),
      bytes_(std::move(bytes)),
      archive_(open_archive(zip_source_buffer_create(bytes_.data(), bytes_.size(), 0, nullptr), file_)) {}

ZipArchive::~ZipArchive() { zip_discard(archive_); }

std::vector<ZipArchive::Member> ZipArchive::members() const {
  const auto count = static_cast<std::uint64_t>(zip_get_num_entries(archive_, 0));
  if (count > max_log_columns) {
    throw InputError(fmt::format("{}: the archive has more than the limit of {} members", file_, max_log_columns));
  }
  std::vector<Member> members;
  for (std::uint64_t index = 0; index < count; ++index) {
    zip_stat_t found;
    if (zip_stat_index(archive_, index, 0, &found) != 0) refuse_archive(file_, zip_get_error(archive_));
    members.push_back({found.name, index, found.size});
  }
  return members;
}

std::string ZipArchive::read(const Member& member, std::uint64_t count) const {
  const std::unique_ptr<zip_file_t, decltype(&zip_fclose)> open(zip_fopen_index(archive_, member.index, 0), zip_fclose);
  if (!open) refuse_archive(file_, zip_get_error(archive_));
  // Piece by piece, so that a size that is only claimed takes no memory.
  std::string piece(std::size_t{1} << 16, '\0');
  const auto next = [&](std::uint64_t most) {
    const zip_int64_t got = zip_fread(open.get(), piece.data(), std::min<std::uint64_t>(most, piece.size()));
    if (got < 0) refuse_archive(file_, zip_file_get_error(open.get()));
    return std::string_view(piece.data(), static_cast<std::size_t>(got));
  };
  count = std::min(count, member.size);
  std::string bytes;
  while (bytes.size() < count) {
    const std::string_view more = next(count - bytes.size());
    if (more.empty()) refuse_damaged(file_, "a member is shorter than the directory says");
    bytes += more;
  }
  // libzip compares the checksum in the read that meets the end.
  if (count == member.size && !next(1).empty()) refuse_damaged(file_, "a member is longer than the directory says");
  return bytes;
}

}  // namespace dualis::logs
