#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "support/output_file.hpp"

namespace dualis::file {

/// Writes a file whole or not at all, as an `OutputFile`, and throws as that does.
void write_file(const std::filesystem::path& path, std::string text);

/// A file to be written.
struct Contents {
  std::filesystem::path path;
  std::string text;
};

/// The same for several files. None is replaced until all are on the disk.
void write_files(const std::vector<Contents>& files);

}  // namespace dualis::file
