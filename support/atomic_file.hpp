#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace dualis::file {

/// Writes a file whole or not at all. A symbolic link is followed and kept, and an existing file keeps its
/// permissions. A device, a pipe or /dev/stdout is written in place.
/// Throws `InputError` for a path that cannot be written, and `std::runtime_error` if the disk fails or is full.
void write_file(const std::filesystem::path& path, std::string text);

/// A file to be written.
struct Contents {
  std::filesystem::path path;
  std::string text;
};

/// The same for several files. None is replaced until all are on the disk.
void write_files(const std::vector<Contents>& files);

/// Throws `InputError` if `write_file` would, or if the path is one of `inputs` under any name. It changes nothing, so
/// a command can call it before long work.
void check_writable(const std::filesystem::path& path, const std::vector<std::filesystem::path>& inputs = {});

/// Whether writing to `a` would replace `b`, or what is about to be written to `b`.
bool same_file(const std::filesystem::path& a, const std::filesystem::path& b);

/// Whether the path leads to where standard output goes, as /dev/stdout does.
bool is_standard_output(const std::filesystem::path& path);

}  // namespace dualis::file
