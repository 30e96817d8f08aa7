#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace dualis::file {

/// The project's JSON value. It keeps fields in the order they were added.
using Json = nlohmann::ordered_json;

inline constexpr std::size_t max_json_depth = 32;          ///< Lists and objects inside one another.
inline constexpr std::size_t max_json_values = 4'000'000;  ///< Values of any kind in one document.
inline constexpr std::size_t max_json_parts = 250'000;     ///< Lists, objects and strings, which take more memory.
inline constexpr std::size_t max_json_fields = 20'000;     ///< Named fields in one document.

/// A matrix as it was read.
struct JsonMatrix {
  std::size_t rows = 0;
  std::size_t cols = 0;
  std::vector<double> values;  ///< Row by row.
};

/// A value that knows its place in a document, and keeps the document alive. Every accessor throws an `InputError`
/// that names the file, the field, the value and the rule.
class JsonField {
 public:
  /// The root of a document. `source` names it in errors.
  JsonField(Json document, std::string source);

  /// A field of this object, or nothing if it is absent or null. Another letter case will do.
  [[nodiscard]] std::optional<JsonField> find(std::string_view key) const;
  /// A field of this object that must be there.
  [[nodiscard]] JsonField at(std::string_view key) const;
  /// The entries of this list.
  [[nodiscard]] std::vector<JsonField> items() const;

  /// A finite number.
  [[nodiscard]] double number() const;
  /// A whole number from `least` to `most`.
  [[nodiscard]] std::int64_t integer(std::int64_t least, std::int64_t most) const;
  /// `true` or `false`.
  [[nodiscard]] bool boolean() const;
  /// A string.
  [[nodiscard]] std::string text() const;
  /// A list of distinct strings, none of them empty.
  [[nodiscard]] std::vector<std::string> names() const;
  /// A list of `size` numbers. Nulls are refused unless `null_means` gives them a value.
  [[nodiscard]] std::vector<double> numbers(std::size_t size, std::optional<double> null_means = {}) const;
  /// A list of rows, of the given shape as far as one is given. As MATLAB writes them, a lone number is a 1 x 1
  /// matrix, and a flat list is a column, or a row if one row is expected.
  [[nodiscard]] JsonMatrix matrix(std::optional<std::size_t> rows = {}, std::optional<std::size_t> cols = {}) const;

  /// Refuses this object if its "format" is another, or its "version" is newer. Either may be absent.
  void check_format(std::string_view format, std::int64_t version) const;

  /// Throws for a rule of the caller's, worded like "must be positive".
  [[noreturn]] void refuse(std::string_view rule) const;
  /// The file and the field, as errors begin: `model.json: A[0]`.
  [[nodiscard]] std::string place() const;
  /// The value itself.
  [[nodiscard]] const Json& json() const { return *value_; }

 private:
  [[nodiscard]] JsonField child(const Json& value, std::string_view step) const;
  [[nodiscard]] JsonField item(std::size_t index) const;

  std::shared_ptr<const Json> value_;
  std::string source_;
  std::string path_;
};

/// Parses UTF-8 text, which may hold comments. Bad syntax, a repeated field and anything past the limits above are
/// refused with their line.
JsonField parse_json(std::string_view text, std::string source);

/// Reads and parses a file, however it was saved.
JsonField read_json(const std::filesystem::path& path);

}  // namespace dualis::file
