#include "support/output_file.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <string>
#include <system_error>

#include "dualis/support/error.hpp"

namespace dualis::file {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void fail(const fs::path& path, int error) {
  const std::string what = path.string() + ": cannot write it";
  if (error == ENOSPC || error == EDQUOT || error == EIO || error == EFBIG || error == EPIPE || error == EBADF) {
    throw std::system_error(error, std::generic_category(), what);
  }
  throw InputError(what + ": " + std::generic_category().message(error));
}

struct Destination {
  fs::path path;
  bool in_place = false;  // A rename would replace a device, or orphan a file that some descriptor has open.
};

// Follows links by hand, since the last may point to a file that does not exist yet.
Destination resolve(const fs::path& path) {
  constexpr int max_links = 40;
  std::error_code error;
  fs::path target = fs::absolute(path, error);
  for (int links = 0; fs::is_symlink(target, error); ++links) {
    if (links == max_links) fail(path, ELOOP);
    if (fs::canonical(target.parent_path(), error).string().starts_with("/proc/")) return {target, true};
    target = target.parent_path() / fs::read_symlink(target, error);
  }
  return {target, fs::exists(target, error) && !fs::is_regular_file(target, error)};
}

// Returns errno, or 0.
int copy_permissions(const fs::path& from, int descriptor) {
  struct stat old {};
  if (::stat(from.c_str(), &old) != 0) return 0;
  // Only root may give a file away, and some file systems have neither owners nor modes.
  if (::fchown(descriptor, old.st_uid, old.st_gid) != 0 && errno == EIO) return errno;
  return ::fchmod(descriptor, old.st_mode & 0777U) != 0 && errno == EIO ? errno : 0;
}

fs::file_time_type time_written(const fs::path& path) {
  std::error_code absent;
  return fs::last_write_time(path, absent);
}

// Pipes and devices cannot be synced, nor can folders on every file system. Returns errno, or 0.
int sync_if_possible(const Descriptor& descriptor) {
  return ::fsync(descriptor.number()) == 0 || errno == EINVAL || errno == EROFS || errno == ENOTSUP ? 0 : errno;
}

}  // namespace

OutputFile::OutputFile(const fs::path& path, Draft draft) : named_(path), kind_(draft) {
  check_writable(path);
  const Destination destination = resolve(path);
  target_ = destination.path;
  if (!destination.in_place) {
    open_draft();
    return;
  }
  // Opening standard output again would lose its position in a file, and fails for a socket.
  const bool standard = is_standard_output(path);
  if (standard) std::fflush(stdout);
  descriptor_ = standard ? Descriptor::duplicate(STDOUT_FILENO) : Descriptor::open(target_, O_WRONLY | O_APPEND);
  if (!descriptor_) check(errno);
}

OutputFile::~OutputFile() {
  if (kind_ == Draft::hidden) discard();
}

void OutputFile::open_draft() {
  fs::path name;
  for (int serial = 1; !descriptor_; ++serial) {
    const std::string number = std::to_string(serial);
    name = kind_ == Draft::partial ? fs::path(target_.string() + (serial > 1 ? "." + number : "") + ".partial")
                                   : target_.parent_path() / (".dualis-" + std::to_string(::getpid()) + "-" + number);
    descriptor_ = Descriptor::open(name, O_WRONLY | O_CREAT | O_EXCL);
    if (!descriptor_ && errno != EEXIST) check(errno);
  }
  draft_ = name;
  target_written_ = time_written(target_);
  const int error = copy_permissions(target_, descriptor_.number());
  if (error != 0) discard();
  check(error);
}

void OutputFile::check(int error) const {
  if (error != 0) fail(named_, error);
}

void OutputFile::write(std::string_view text) { check(write_all(descriptor_.number(), text)); }

void OutputFile::sync() {
  if (descriptor_) check(sync_if_possible(descriptor_));
}

void OutputFile::put_in_place() {
  if (draft_.empty()) return;
  sync();
  if (kind_ == Draft::partial && fs::exists(target_) && time_written(target_) != target_written_) {
    throw std::runtime_error(named_.string() + ": something else wrote it meanwhile, so this one stays in " +
                             draft_.string());
  }
  if (::rename(draft_.c_str(), target_.c_str()) != 0) check(errno);
  draft_.clear();
  // A folder that may be written but not read cannot be opened.
  if (const auto folder = Descriptor::open(target_.parent_path(), O_RDONLY | O_DIRECTORY))
    check(sync_if_possible(folder));
}

void OutputFile::close() {
  sync();
  check(descriptor_.close());
}

void OutputFile::discard() noexcept {
  if (!draft_.empty()) ::unlink(draft_.c_str());
  draft_.clear();
}

Reservation::Reservation(const std::string& stem, const std::string& extension, const fs::path& shunned) {
  for (int copy = 1;; ++copy) {
    path_ = stem;
    if (copy > 1) path_.concat("-").concat(std::to_string(copy));
    path_ += extension;
    if (path_ == shunned) continue;
    if (Descriptor::open(path_, O_WRONLY | O_CREAT | O_EXCL)) return;
    if (errno != EEXIST) fail(path_, errno);
  }
}

Reservation::~Reservation() {
  std::error_code error;
  if (fs::file_size(path_, error) == 0) fs::remove(path_, error);
}

bool is_standard_output(const fs::path& path) {
  struct stat named {};
  struct stat output {};
  return ::stat(path.c_str(), &named) == 0 && ::fstat(STDOUT_FILENO, &output) == 0 && named.st_dev == output.st_dev &&
         named.st_ino == output.st_ino;
}

bool same_file(const fs::path& a, const fs::path& b) {
  std::error_code error;
  if (fs::exists(a, error) || fs::exists(b, error)) return fs::is_regular_file(a, error) && fs::equivalent(a, b, error);
  const fs::path future = fs::weakly_canonical(resolve(a).path, error);
  return !error && future == fs::weakly_canonical(resolve(b).path, error);
}

void check_writable(const fs::path& path, const std::vector<fs::path>& inputs) {
  if (path.empty()) throw InputError("the name of the output file is empty");
  std::error_code error;
  const Destination destination = resolve(path);
  if (fs::is_directory(destination.path, error) || !path.has_filename()) {
    throw InputError(path.string() + ": this is a folder; give the name of a file");
  }
  for (const fs::path& input : inputs) {
    if (same_file(path, input)) {
      throw InputError(path.string() + ": writing it would overwrite " + input.string() + "; choose another name");
    }
  }
  if (destination.in_place && is_standard_output(path)) return;
  if (::access(destination.path.c_str(), W_OK) != 0 && errno != ENOENT) fail(path, errno);
  if (destination.in_place) return;
  const fs::path folder = destination.path.parent_path();
  if (!fs::is_directory(folder, error)) {
    throw InputError(path.string() + ": cannot write it: there is no folder " + folder.string());
  }
  if (::access(folder.c_str(), W_OK | X_OK) != 0) fail(path, errno);
}

}  // namespace dualis::file
