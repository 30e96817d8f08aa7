#include "support/atomic_file.hpp"

#include <deque>
#include <utility>

namespace dualis::file {

void write_files(const std::vector<Contents>& files) {
  for (const Contents& file : files) check_writable(file.path);
  std::deque<OutputFile> outputs;
  for (const Contents& file : files) {
    OutputFile& output = outputs.emplace_back(file.path);
    output.write(file.text);
    output.close();
  }
  for (OutputFile& output : outputs) output.put_in_place();
}

void write_file(const std::filesystem::path& path, std::string text) { write_files({{path, std::move(text)}}); }

}  // namespace dualis::file
