#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <initializer_list>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace dualis::file {

inline constexpr std::size_t max_toml_bytes = std::size_t{256} << 10;
inline constexpr std::size_t max_toml_depth = 16;  ///< Of brackets, and of the parts of a dotted key.

/// A value that knows its place in a TOML file, and keeps the file alive. Every accessor throws an `InputError` that
/// names the file, the line, the key and the rule.
class TomlField {
 public:
  /// The root of a file, however it was saved. The values of `path_keys` may be written with Windows' backslashes.
  static TomlField read(const std::filesystem::path& path, std::initializer_list<std::string_view> path_keys);

  /// Refuses a table that has any other key.
  void allow(const std::vector<std::string_view>& known) const;
  [[nodiscard]] std::optional<TomlField> find(std::string_view key) const;
  [[nodiscard]] TomlField at(std::string_view key) const;
  [[nodiscard]] std::vector<std::string> keys() const;
  [[nodiscard]] std::vector<TomlField> items() const;
  [[nodiscard]] bool is_table() const;
  [[nodiscard]] bool is_list() const;
  [[nodiscard]] bool is_text() const;

  /// A finite number, or with `infinite` any but NaN.
  [[nodiscard]] double number(bool infinite = false) const;
  [[nodiscard]] std::int64_t integer(std::int64_t least, std::int64_t most) const;
  [[nodiscard]] bool boolean() const;
  [[nodiscard]] std::string text() const;
  /// A list of any length.
  [[nodiscard]] std::vector<double> numbers() const;
  /// A list of `size` numbers, or one number for all of them.
  [[nodiscard]] std::vector<double> numbers(std::size_t size, bool infinite = false) const;

  /// The value as text that does not depend on comments, spacing or the order of keys.
  [[nodiscard]] std::string canonical() const;

  /// Throws for a rule of the caller's, worded like "must be positive".
  [[noreturn]] void refuse(std::string_view rule) const;
  /// Runs code that knows nothing of files, and puts this line before any `InputError` of its own.
  void blame(const std::function<void()>& code) const;

 private:
  struct Place;
  explicit TomlField(std::shared_ptr<const Place> place) : place_(std::move(place)) {}
  [[nodiscard]] std::string where() const;

  std::shared_ptr<const Place> place_;
};

}  // namespace dualis::file
