#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "logs/rows.hpp"

namespace dualis::logs {

/// How one number is stored.
struct Element {
  enum class Kind { real, signed_integer, unsigned_integer };

  Kind kind = Kind::real;
  std::size_t bytes = sizeof(double);  ///< 1, 2, 4 or 8.
  bool swapped = false;                ///< In the other byte order than this processor's.
  double seconds = 0;                  ///< In one unit, if it is a date or a duration.
};

/// The bytes behind one or more arrays. They are read only if one of those is wanted.
struct Storage {
  std::size_t size = 0;
  std::function<std::string()> read;  ///< Gives `size` bytes, or throws `InputError`.
};

/// A vector or a matrix in a file.
struct Array {
  std::string name;        ///< Empty in a file that is just one array.
  std::string unusable{};  ///< What it holds instead, if that is not real numbers.
  std::shared_ptr<const Storage> storage{};
  Element element{};
  std::size_t offset = 0;  ///< Of its first number, in bytes, as are the strides.
  std::size_t rows = 0;
  std::size_t columns = 0;
  std::size_t row_stride = 0;
  std::size_t column_stride = 0;
};

/// Gives an array its rows, columns and strides from its shape, and returns the bytes that it takes, or more than the
/// limit if they overflow. `spacing` is the bytes from one number to the next. Time runs along the longer side.
std::size_t set_shape(Array& array, std::vector<std::size_t> shape, std::size_t spacing, bool first_index_fastest);

/// Throws an `InputError` that starts with `place` for more than `max_log_array_bytes`.
void require_within_limit(std::size_t bytes, const std::string& place);

/// The log that a file's arrays make. A vector is a column under its name, and a matrix has the columns NAME:1, NAME:2
/// and so on. A bare number counts the columns of the only matrix, or else the vectors.
std::unique_ptr<LogFile> array_file(std::string name, std::vector<Array> arrays);

}  // namespace dualis::logs
