#include "logs/arrays/array.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>
#include <map>
#include <utility>

#include "dualis/support/error.hpp"
#include "logs/names.hpp"
#include "support/memory.hpp"
#include "support/text_file.hpp"

namespace dualis::logs {
namespace {

template <class Number>
Number stored_at(const char* place, bool swapped) {
  std::array<char, sizeof(Number)> bytes{};
  std::memcpy(bytes.data(), place, bytes.size());
  if (swapped) std::ranges::reverse(bytes);
  return std::bit_cast<Number>(bytes);
}

template <class One, class Two, class Four, class Eight>
double integer_at(const char* place, const Element& element) {
  if (element.bytes == 1) return stored_at<One>(place, element.swapped);
  if (element.bytes == 2) return stored_at<Two>(place, element.swapped);
  if (element.bytes == 4) return stored_at<Four>(place, element.swapped);
  return static_cast<double>(stored_at<Eight>(place, element.swapped));
}

double number_at(const char* place, const Element& element) {
  if (element.kind == Element::Kind::real) {
    if (element.bytes == 2)
      return static_cast<float>(Eigen::numext::bit_cast<Eigen::half>(stored_at<std::uint16_t>(place, element.swapped)));
    return element.bytes == 4 ? stored_at<float>(place, element.swapped) : stored_at<double>(place, element.swapped);
  }
  if (element.kind == Element::Kind::unsigned_integer) {
    return integer_at<std::uint8_t, std::uint16_t, std::uint32_t, std::uint64_t>(place, element);
  }
  const double value = integer_at<std::int8_t, std::int16_t, std::int32_t, std::int64_t>(place, element);
  const bool not_a_time = element.seconds > 0 && value == static_cast<double>(std::numeric_limits<std::int64_t>::min());
  return not_a_time ? NAN : value;
}

struct Column {
  std::string name;
  Array array;
  std::size_t index = 0;  // In the array.
};

class ArrayRows final : public Rows {
 public:
  // `columns` are those of `wanted_names`.
  ArrayRows(std::string file, std::vector<Column> columns, const LogOptions& options)
      : file_(std::move(file)), columns_(std::move(columns)), timed_(options.time), labelled_(options.run) {
    std::size_t total = 0;
    for (const Column& column : columns_) {
      if (!bytes_.try_emplace(column.array.storage.get()).second) continue;
      require_within_limit(column.array.storage->size, file_);
      require_within_limit(total += column.array.storage->size, file_);
    }
    require_memory(2 * static_cast<double>(total), file_, "save a shorter log, or save it as CSV, which is streamed");
    for (auto& [storage, bytes] : bytes_) bytes = storage->read();
    for (const Column& column : columns_) {
      const Array& array = column.array;
      starts_.push_back(bytes_[array.storage.get()].data() + array.offset + column.index * array.column_stride);
    }
    if (!timed_) return;
    const Column& time = columns_[options.states.size() + options.inputs.size()];
    time_unit_ = time.array.element.seconds > 0 ? time.array.element.seconds
                 : options.time_unit            ? options.time_unit
                                                : unit_in_name(time.name);
  }

  std::optional<Row> next(std::span<double> values) override {
    if (row_ == columns_.front().array.rows) return std::nullopt;
    Row row{.line = static_cast<std::int64_t>(++row_)};
    const std::size_t signals = columns_.size() - (timed_ ? 1 : 0) - (labelled_ ? 1 : 0);
    for (std::size_t i = 0; i < signals; ++i) values[i] = read(i);
    if (timed_) {
      row.time = {.value = read(signals), .unit = time_unit_.value_or(1), .unit_assumed = !time_unit_};
      if (std::isnan(row.time.value)) return row;
      if (!time_unit_ && std::abs(row.time.value) > max_plausible_seconds)
        refuse(implausible_time(fmt::to_string(row.time.value)));
    }
    const double label = labelled_ ? read(columns_.size() - 1) : 0;
    row.complete =
        !std::isnan(label) && std::ranges::none_of(values.first(signals), [](double v) { return std::isnan(v); });
    row.partial = timed_ && !row.complete;
    if (!std::isnan(label) && (row.complete || row.partial)) row.new_run = std::exchange(label_, label) != label;
    return row;
  }

 private:
  [[noreturn]] void refuse(std::string_view reason) const {
    throw InputError(fmt::format("{}, row {}: {}", file_, row_, reason));
  }

  [[nodiscard]] double read(std::size_t column) const {
    const Array& array = columns_[column].array;
    const double value = number_at(starts_[column] + (row_ - 1) * array.row_stride, array.element);
    if (!(std::abs(value) > max_magnitude)) return value;
    refuse(fmt::format(
        R"(the column "{}" holds {}, but must hold a finite number, at most {:g} in size. NaN leaves the row out)",
        file::excerpt(columns_[column].name), value, max_magnitude));
  }

  std::string file_;
  std::vector<Column> columns_;
  bool timed_;
  bool labelled_;
  std::map<const Storage*, std::string> bytes_;
  std::vector<const char*> starts_;  // Of each column.
  std::optional<double> time_unit_;
  std::size_t row_ = 0;
  double label_ = NAN;
};

class ArrayFile final : public LogFile {
 public:
  ArrayFile(std::string name, std::vector<Array> arrays) : file_(std::move(name)), arrays_(std::move(arrays)) {
    for (const Array& array : arrays_) names_.push_back(array.name);
  }

  std::vector<bool> holds(const std::vector<std::string>& names, const LogOptions& /*options*/) override {
    std::vector<bool> held;
    held.reserve(names.size());
    for (const std::string& name : names) held.push_back(find(name).first != absent);
    return held;
  }

  std::unique_ptr<Rows> rows(const LogOptions& options) override {
    const std::vector<std::string> wanted = wanted_names(options);
    std::vector<Column> columns;
    std::vector<std::size_t> places;  // Equal only for the same column.
    for (const std::string& name : wanted) {
      const auto [array, index] = find(name);
      if (array == absent) refuse(missing_column(listing(), {absent}, {name}) + first_unusable());
      places.push_back(array == ambiguous ? ambiguous : array + arrays_.size() * index.value_or(0));
      if (array == ambiguous) break;
      columns.push_back({numbered_column(name) ? names_[array] : name, arrays_[array], index.value_or(0)});
      check(name, arrays_[array], index, wanted.front(), columns.front().array.rows);
    }
    if (const std::optional<std::string> reason = clash(places, wanted)) refuse(*reason);
    return std::make_unique<ArrayRows>(file_, std::move(columns), options);
  }

  [[nodiscard]] const char* row_word() const override { return "row"; }

 private:
  using Place = std::pair<std::size_t, std::optional<std::size_t>>;  // An array, and its column if that was given.

  [[noreturn]] void refuse(std::string_view reason) const { throw InputError(fmt::format("{}: {}", file_, reason)); }

  // What is missing may lie within it.
  [[nodiscard]] std::string first_unusable() const {
    const auto array = std::ranges::find_if(arrays_, [](const Array& one) { return !one.unusable.empty(); });
    return array == arrays_.end() ? "" : fmt::format(R"(. "{}" holds {})", file::excerpt(array->name), array->unusable);
  }

  [[nodiscard]] Place find(const std::string& name) const {
    const auto called = [&](const std::string& whole) { return locate_by_name(names_, {whole}).front(); };
    if (const std::size_t array = called(name); array != absent) return {array, std::nullopt};
    const std::size_t colon = name.rfind(':');
    const std::optional<std::size_t> number = numbered_column(std::string_view(name).substr(colon + 1));
    if (!number) return {absent, std::nullopt};
    if (colon != std::string::npos) return {called(name.substr(0, colon)), number};

    std::vector<std::size_t> vectors, matrices;
    for (std::size_t i = 0; i < arrays_.size(); ++i) {
      if (arrays_[i].unusable.empty() && arrays_[i].rows > 1)
        (arrays_[i].columns > 1 ? matrices : vectors).push_back(i);
    }
    if (arrays_.size() == 1) return {0, number};
    if (matrices.size() == 1) return {matrices.front(), number};
    return {matrices.empty() && *number < vectors.size() ? vectors[*number] : absent, std::nullopt};
  }

  void check(const std::string& name, const Array& array, std::optional<std::size_t> index, const std::string& first,
             std::size_t rows) const {
    const std::string shown = file::excerpt(name);
    if (!array.unusable.empty()) refuse(fmt::format(R"("{}" holds {})", shown, array.unusable));
    if (array.rows == 0) refuse(fmt::format(R"("{}" is empty)", shown));
    if (!index && array.columns > 1) {
      refuse(fmt::format(R"("{0}" is a matrix. Name one of its columns, from "{0}:1" to "{0}:{1}")", shown,
                         array.columns));
    }
    if (index >= array.columns) {
      refuse(fmt::format(R"(there is no column "{}", since the array has {})", shown, array.columns));
    }
    if (array.rows != rows) {
      refuse(fmt::format(
          R"("{}" has {} samples and "{}" has {}, but they must be equally long. Signals at different rates need a file each, with their times)",
          file::excerpt(first), rows, shown, array.rows));
    }
  }

  // A matrix is listed by its first and last columns.
  [[nodiscard]] std::vector<std::string> listing() const {
    std::vector<std::string> names;
    for (const Array& array : arrays_) {
      const std::string prefix = array.name.empty() ? "" : array.name + ":";
      const bool by_number = array.columns > 1 || array.name.empty();
      names.push_back(by_number ? fmt::format(R"({0}1" to "{0}{1})", prefix, array.columns) : array.name);
    }
    return names;
  }

  std::string file_;
  std::vector<Array> arrays_;
  std::vector<std::string> names_;
};

}  // namespace

std::size_t set_shape(Array& array, std::vector<std::size_t> shape, std::size_t spacing, bool first_index_fastest) {
  double bytes = static_cast<double>(spacing);
  for (const std::size_t side : shape) bytes *= static_cast<double>(side);
  // A side of 1 changes no stride. Simulink saves a vector signal as n x 1 x samples.
  std::erase(shape, 1);
  if (shape.size() > 2 && array.unusable.empty()) array.unusable = "more than two dimensions. Save a matrix of samples";
  if (!(bytes > 0)) return 0;
  shape.resize(2, 1);
  array.rows = shape[0];
  array.columns = shape[1];
  array.row_stride = first_index_fastest ? spacing : spacing * array.columns;
  array.column_stride = first_index_fastest ? spacing * array.rows : spacing;
  if (array.columns > array.rows) {
    std::swap(array.rows, array.columns);
    std::swap(array.row_stride, array.column_stride);
  }
  return static_cast<std::size_t>(std::min(bytes, static_cast<double>(max_log_array_bytes) + 1));
}

void require_within_limit(std::size_t bytes, const std::string& place) {
  if (bytes <= max_log_array_bytes) return;
  throw InputError(
      fmt::format("{}: its arrays take more than the limit of {} bytes once they are unpacked. Save a part of them, or "
                  "save them as CSV, which has no limit",
                  place, max_log_array_bytes));
}

std::unique_ptr<LogFile> array_file(std::string name, std::vector<Array> arrays) {
  if (arrays.empty()) throw InputError(name + ": the file holds no array");
  return std::make_unique<ArrayFile>(std::move(name), std::move(arrays));
}

}  // namespace dualis::logs
