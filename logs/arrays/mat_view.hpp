#pragma once

#include <filesystem>
#include <string>
#include <vector>

/// A MAT-file of version 7.3 is an HDF5 file, with a link for each variable. matio reads them in order, and cannot pass
/// one that it does not know, such as a function handle. So each of the others is shown to it alone.
namespace dualis::logs {

/// The variables' names. `library` is matio's handle, which reaches the HDF5 that it was built with.
std::vector<std::string> linked_variables(void* library, const std::string& path);

/// A temporary MAT-file that holds nothing but a link to one variable of another.
class VariableView {
 public:
  VariableView(void* library, const std::string& path, const std::string& variable);
  VariableView(const VariableView&) = delete;
  VariableView& operator=(const VariableView&) = delete;
  ~VariableView();

  [[nodiscard]] std::string path() const { return path_.string(); }

 private:
  std::filesystem::path path_;
};

}  // namespace dualis::logs
