#include "logs/arrays/mat_view.hpp"

#include <dlfcn.h>
#include <fmt/format.h>
#include <unistd.h>

#include <array>
#include <cstdint>
#include <cstdlib>
#include <fstream>

#include "dualis/offline/log.hpp"
#include "dualis/support/error.hpp"
#include "logs/arrays/bytes.hpp"
#include "support/text_file.hpp"

namespace dualis::logs {
namespace {

// From HDF5's manual. These calls have kept their form since version 1.10.
using Id = std::int64_t;
constexpr Id by_default = 0;
constexpr unsigned read_only = 0;
constexpr unsigned truncating = 2;
constexpr std::uint64_t user_block_bytes = 512;  // MATLAB's header, before the HDF5 file.

template <class Result, class... Arguments>
Result hdf5(void* library, const char* name, Arguments... arguments) {
  const auto function = reinterpret_cast<Result (*)(Arguments...)>(dlsym(library, name));
  if (function == nullptr) throw InputError("this matio was built without HDF5. Save the file with -v7");
  return function(arguments...);
}

}  // namespace

std::vector<std::string> linked_variables(void* library, const std::string& path) {
  hdf5<int>(library, "H5Eset_auto2", by_default, nullptr, nullptr);  // Or it prints its stack of errors.
  const Id file = hdf5<Id>(library, "H5Fopen", path.c_str(), read_only, by_default);
  std::vector<std::string> names;
  std::array<char, 256> name{};  // MATLAB's have at most 63 letters.
  for (std::uint64_t index = 0;
       index <= max_log_columns &&
       hdf5<ssize_t>(library, "H5Lget_name_by_idx", file, ".", 0, 0, index, name.data(), name.size(), by_default) > 0;
       ++index) {
    if (name[0] != '#') names.emplace_back(name.data());
  }
  hdf5<int>(library, "H5Fclose", file);
  return names;
}

VariableView::VariableView(void* library, const std::string& path, const std::string& variable) {
  std::ifstream whole = file::open_file(path);
  const std::string header = read_extent(whole, {0, user_block_bytes}, path);
  std::string name = (std::filesystem::temp_directory_path() / "dualis-XXXXXX").string();
  const int descriptor = mkstemp(name.data());
  if (descriptor < 0) throw InputError(fmt::format("{}: reading it needs a temporary file, like {}", path, name));
  close(descriptor);
  path_ = name;
  const Id view = hdf5<Id>(library, "H5Fcreate", name.c_str(), truncating, by_default, by_default);
  hdf5<int>(library, "H5Lcreate_external", std::filesystem::absolute(path).c_str(), variable.c_str(), view,
            variable.c_str(), by_default, by_default);
  hdf5<int>(library, "H5Fclose", view);
  std::ifstream links = file::open_file(name);
  const std::string bytes = header + read_extent(links, {0, stream_size(links)}, name);
  std::ofstream(path_, std::ios::binary) << bytes;
}

VariableView::~VariableView() {
  std::error_code ignored;
  std::filesystem::remove(path_, ignored);
}

}  // namespace dualis::logs
