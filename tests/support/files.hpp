#pragma once

#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <string>
#include <string_view>

namespace dualis::test {

/// A path in the checkout.
inline std::filesystem::path source_path(std::string_view relative) {
  return std::filesystem::path(DUALIS_SOURCE_DIR) / relative;
}

/// A path in the optional folder of reference models and real logs: $DUALIS_SHARED, or `shared` beside the checkout.
inline std::filesystem::path shared_path(std::string_view relative) {
  const char* chosen = std::getenv("DUALIS_SHARED");
  return (chosen != nullptr ? std::filesystem::path(chosen) : source_path("../shared")) / relative;
}

/// The whole of a file.
inline std::string contents(const std::filesystem::path& path) {
  std::ostringstream text;
  text << std::ifstream(path, std::ios::binary).rdbuf();
  return text.str();
}

/// An empty folder that is removed with all it holds.
class Scratch {
 public:
  Scratch() {
    std::string name = (std::filesystem::temp_directory_path() / "dualis-test-XXXXXX").string();
    if (mkdtemp(name.data()) == nullptr) throw std::runtime_error("cannot make a scratch folder");
    path_ = name;
  }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  std::filesystem::path operator/(std::string_view name) const { return path_ / name; }

  /// Writes a file and returns its path.
  std::filesystem::path write(std::string_view name, std::string_view bytes) const {
    std::ofstream(path_ / name, std::ios::binary) << bytes;
    return path_ / name;
  }

 private:
  std::filesystem::path path_;
};

}  // namespace dualis::test

/// Skips the test where the reference folder is absent, and fails it there under CI=true.
#define DUALIS_NEEDS_SHARED()                                                                      \
  if (!std::filesystem::exists(::dualis::test::shared_path("reference"))) {                        \
    const char* ci = std::getenv("CI");                                                            \
    if (ci != nullptr && std::string_view(ci) == "true") FAIL() << "the reference data is absent"; \
    GTEST_SKIP() << "the reference data is absent";                                                \
  }                                                                                                \
  static_assert(true)
