#include "support/atomic_file.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <cstdio>
#include <string>
#include <system_error>

#include "dualis/support/error.hpp"

namespace dualis::file {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void fail(const fs::path& path, int error) {
  const std::string message = path.string() + ": cannot write it: " + std::generic_category().message(error);
  if (error == ENOSPC || error == EDQUOT || error == EIO || error == EFBIG || error == EPIPE) {
    throw std::runtime_error(message);
  }
  throw InputError(message);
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
int write_all(int descriptor, std::string_view text) {
  while (!text.empty()) {
    const ssize_t written = ::write(descriptor, text.data(), text.size());
    if (written < 0 && errno != EINTR) return errno;
    if (written > 0) text.remove_prefix(static_cast<std::size_t>(written));
  }
  return 0;
}

int write_in_place(const fs::path& path, std::string_view text) {
  if (is_standard_output(path)) return std::fflush(stdout) != 0 ? errno : write_all(STDOUT_FILENO, text);
  const int descriptor = ::open(path.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC);
  if (descriptor < 0) return errno;
  const int error = write_all(descriptor, text);
  return ::close(descriptor) != 0 && error == 0 ? errno : error;
}

int copy_permissions(const fs::path& from, int descriptor) {
  struct stat old {};
  if (::stat(from.c_str(), &old) != 0) return 0;
  // Only root may give a file away, and some file systems have neither owners nor modes.
  if (::fchown(descriptor, old.st_uid, old.st_gid) != 0 && errno == EIO) return errno;
  return ::fchmod(descriptor, old.st_mode & 0777U) != 0 && errno == EIO ? errno : 0;
}

// Writes the text under a new name beside `path`, which it leaves in `draft`. Returns errno, or 0.
int write_draft(const fs::path& path, std::string_view text, fs::path& draft) {
  static std::atomic<unsigned> serial{0};
  fs::path name;
  int descriptor = -1;
  do {
    name = path.parent_path() / (".dualis-" + std::to_string(::getpid()) + "-" + std::to_string(serial++));
    descriptor = ::open(name.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  } while (descriptor < 0 && errno == EEXIST);
  if (descriptor < 0) return errno;
  draft = name;

  int error = copy_permissions(path, descriptor);
  if (error == 0) error = write_all(descriptor, text);
  if (error == 0 && ::fsync(descriptor) != 0 && errno != EINVAL) error = errno;
  return ::close(descriptor) != 0 && error == 0 ? errno : error;
}

// Removes the drafts that were not put in place.
struct Drafts {
  std::vector<fs::path> paths;

  ~Drafts() {
    for (const fs::path& path : paths) ::unlink(path.c_str());
  }
};

}  // namespace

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

void write_files(const std::vector<Contents>& files) {
  for (const Contents& file : files) check_writable(file.path);
  Drafts drafts{std::vector<fs::path>(files.size())};
  for (std::size_t i = 0; i < files.size(); ++i) {
    const auto [path, in_place] = resolve(files[i].path);
    const int error =
        in_place ? write_in_place(path, files[i].text) : write_draft(path, files[i].text, drafts.paths[i]);
    if (error != 0) fail(files[i].path, error);
  }
  for (std::size_t i = 0; i < files.size(); ++i) {
    if (drafts.paths[i].empty()) continue;
    if (::rename(drafts.paths[i].c_str(), resolve(files[i].path).path.c_str()) != 0) fail(files[i].path, errno);
    drafts.paths[i].clear();
  }
}

void write_file(const fs::path& path, std::string text) { write_files({{path, std::move(text)}}); }

}  // namespace dualis::file
