#include "support/json_fields.hpp"

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>
#include <set>
#include <sstream>

#include "dualis/support/error.hpp"
#include "support/counted.hpp"
#include "support/text_file.hpp"

namespace dualis::file {
namespace {

// Walks a document without building it, so that a bad one is refused before it takes any memory.
class Inspector : public nlohmann::json_sax<Json> {
 public:
  Inspector(std::string_view text, std::istream& stream, std::string_view source)
      : text_(text), stream_(stream), source_(source) {}

  bool null() override { return count_value(); }
  bool boolean(bool /*value*/) override { return count_value(); }
  bool number_integer(number_integer_t /*value*/) override { return count_value(); }
  bool number_unsigned(number_unsigned_t /*value*/) override { return count_value(); }
  bool number_float(number_float_t /*value*/, const string_t& /*text*/) override { return count_value(); }
  bool string(string_t& /*value*/) override { return count_part(); }
  bool binary(binary_t& /*value*/) override { return count_value(); }
  bool start_object(std::size_t /*size*/) override { return open(); }
  bool start_array(std::size_t /*size*/) override { return open(); }
  bool end_object() override { return close(); }
  bool end_array() override { return close(); }

  bool key(string_t& name) override {
    if (++fields_ > max_json_fields) refuse("more than the limit of " + std::to_string(max_json_fields) + " fields");
    if (!keys_.back().insert(name).second) refuse("the field \"" + excerpt(name) + "\" is given twice");
    return true;
  }

  bool parse_error(std::size_t position, const std::string& /*token*/, const Json::exception& error) override {
    if (position > text_.size()) refuse("the JSON ends too early; is the file cut short, or a bracket missing?");
    // The library's message reads "[id] parse error at ...: syntax error ... - reason; last read: ...".
    std::string_view reason = error.what();
    const std::size_t dash = reason.find(" - ");
    reason.remove_prefix(dash != std::string_view::npos ? dash + 3 : reason.find("] ") + 2);
    reason = reason.substr(0, reason.find("; last read"));
    const std::size_t line_start = text_.substr(0, position - 1).rfind('\n') + 1;
    std::string_view near = text_.substr(std::max(line_start, position - std::min<std::size_t>(position, 25)));
    near = near.substr(0, near.find('\n'));
    refuse("not valid JSON near `" + excerpt(near, 40) + "`: " + excerpt(reason, 100) +
           ". Numbers must be finite, names take double quotes, and no comma follows a last entry");
  }

 private:
  bool count_value() {
    if (++values_ > max_json_values) refuse("more than the limit of " + std::to_string(max_json_values) + " values");
    return true;
  }

  bool count_part() {
    if (++parts_ > max_json_parts)
      refuse("more than the limit of " + std::to_string(max_json_parts) + " lists, objects and strings");
    return count_value();
  }

  bool open() {
    if (keys_.size() == max_json_depth) refuse("nested deeper than the limit of " + std::to_string(max_json_depth));
    keys_.emplace_back();
    return count_part();
  }

  bool close() {
    keys_.pop_back();
    return true;
  }

  [[noreturn]] void refuse(const std::string& reason) const {
    const auto read = static_cast<std::size_t>(stream_.rdbuf()->pubseekoff(0, std::ios::cur, std::ios::in));
    const std::string_view before = text_.substr(0, std::max<std::size_t>(read, 1) - 1);
    const auto line = 1 + std::count(before.begin(), before.end(), '\n');
    throw InputError(std::string(source_) + ", line " + std::to_string(line) + ": " + reason);
  }

  std::string_view text_;
  std::istream& stream_;
  std::string_view source_;
  std::vector<std::set<std::string>> keys_;  // Of each open list or object.
  std::size_t values_ = 0;
  std::size_t parts_ = 0;
  std::size_t fields_ = 0;
};

bool equal_but_for_case(std::string_view a, std::string_view b) {
  const auto lower = [](char c) { return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c; };
  return std::equal(a.begin(), a.end(), b.begin(), b.end(), [&](char x, char y) { return lower(x) == lower(y); });
}

std::string describe(const Json& value) {
  if (value.is_array()) return "a list of " + counted(value.size(), "item");
  if (value.is_object()) return "an object";
  return excerpt(value.dump(-1, ' ', false, Json::error_handler_t::replace));
}

}  // namespace

JsonField::JsonField(Json document, std::string source)
    : value_(std::make_shared<const Json>(std::move(document))), source_(std::move(source)) {}

JsonField JsonField::child(const Json& value, std::string_view step) const {
  JsonField field = *this;
  field.value_ = std::shared_ptr<const Json>(value_, &value);
  field.path_ += step;
  return field;
}

JsonField JsonField::item(std::size_t index) const {
  return child(json()[index], std::string("[").append(std::to_string(index)) + "]");
}

std::string JsonField::place() const { return path_.empty() ? source_ : source_ + ": " + path_; }

void JsonField::refuse(std::string_view rule) const {
  throw InputError(place() + (path_.empty() ? ": the content is " : " is ") + describe(json()) + ", but " +
                   std::string(rule));
}

std::optional<JsonField> JsonField::find(std::string_view key) const {
  if (!json().is_object()) refuse("must be an object, {...}");
  const Json* found = nullptr;
  for (const auto& [name, value] : json().get_ref<const Json::object_t&>()) {
    if (name == key || (found == nullptr && equal_but_for_case(name, key))) found = &value;
  }
  if (found == nullptr || found->is_null()) return std::nullopt;
  return child(*found, std::string(path_.empty() ? "" : ".").append(key));
}

JsonField JsonField::at(std::string_view key) const {
  std::optional<JsonField> field = find(key);
  if (!field) throw InputError(place() + ": the field \"" + std::string(key) + "\" is missing");
  return *std::move(field);
}

std::vector<JsonField> JsonField::items() const {
  if (!json().is_array()) refuse("must be a list, [...]");
  if (json().size() > max_json_fields) refuse("may have at most " + std::to_string(max_json_fields));
  std::vector<JsonField> fields;
  fields.reserve(json().size());
  for (std::size_t i = 0; i < json().size(); ++i) fields.push_back(item(i));
  return fields;
}

double JsonField::number() const {
  if (json().is_string()) refuse("must be a number, without quotes");
  if (!json().is_number() || !std::isfinite(json().get<double>())) refuse("must be a finite number");
  return json().get<double>();
}

std::int64_t JsonField::integer(std::int64_t least, std::int64_t most) const {
  const double value = number();
  if (value == std::floor(value) && std::abs(value) < 0x1p63) {
    const auto whole = json().get<std::int64_t>();
    if (whole >= least && whole <= most) return whole;
  }
  refuse("must be a whole number from " + std::to_string(least) + " to " + std::to_string(most));
}

bool JsonField::boolean() const {
  if (!json().is_boolean()) refuse("must be true or false");
  return json().get<bool>();
}

std::string JsonField::text() const {
  if (!json().is_string()) refuse("must be text in double quotes");
  return json().get<std::string>();
}

std::vector<std::string> JsonField::names() const {
  std::vector<std::string> names;
  std::set<std::string> seen;
  for (const JsonField& entry : json().is_string() ? std::vector{*this} : items()) {
    names.push_back(entry.text());
    if (names.back().empty()) entry.refuse("a name must not be empty");
    if (!seen.insert(names.back()).second) entry.refuse("that name is already taken");
  }
  return names;
}

std::vector<double> JsonField::numbers(std::size_t size, std::optional<double> null_means) const {
  if (size == 1 && json().is_number()) return {number()};
  if (!json().is_array() || json().size() != size) refuse("must be a list of " + counted(size, "number"));
  std::vector<double> values(size);
  for (std::size_t i = 0; i < size; ++i) {
    const Json& entry = json()[i];
    if (entry.is_number() && std::isfinite(entry.get<double>())) {
      values[i] = entry.get<double>();
    } else {
      values[i] = entry.is_null() && null_means ? *null_means : item(i).number();
    }
  }
  return values;
}

JsonMatrix JsonField::matrix(std::optional<std::size_t> rows, std::optional<std::size_t> cols) const {
  JsonMatrix matrix;
  if (json().is_number()) {
    matrix = {1, 1, {number()}};
  } else if (!json().is_array() || json().empty()) {
    refuse("must be a matrix: a list of rows, such as [[1, 0], [0, 1]]");
  } else if (!json()[0].is_array()) {
    const std::size_t size = json().size();
    matrix = {rows == 1U ? 1 : size, rows == 1U ? size : 1, numbers(size)};
  } else {
    matrix = {json().size(), json()[0].size(), {}};
    for (std::size_t i = 0; i < matrix.rows; ++i) {
      const std::vector<double> row = item(i).numbers(matrix.cols);
      matrix.values.insert(matrix.values.end(), row.begin(), row.end());
    }
  }
  if (matrix.rows != rows.value_or(matrix.rows) || matrix.cols != cols.value_or(matrix.cols)) {
    throw InputError(place() + " has " + counted(matrix.rows, "row") + " and " + counted(matrix.cols, "column") +
                     ", but must have " + (rows ? counted(*rows, "row") : "") + (rows && cols ? " and " : "") +
                     (cols ? counted(*cols, "column") : ""));
  }
  return matrix;
}

void JsonField::check_format(std::string_view format, std::int64_t version) const {
  if (const auto field = find("format"); field && field->text() != format) {
    field->refuse("must be \"" + std::string(format) + "\" here; are the files in the right order?");
  }
  if (const auto field = find("version"); field && field->integer(1, 1'000'000'000) > version) {
    field->refuse("this dualis reads \"" + std::string(format) + "\" only up to version " + std::to_string(version) +
                  "; a newer one wrote the file");
  }
}

JsonField parse_json(std::string_view text, std::string source) {
  if (text.find_first_not_of(" \t\r\n") == std::string_view::npos) throw InputError(source + ": the file is empty");
  std::istringstream stream{std::string(text)};
  Inspector inspector(text, stream, source);
  Json::sax_parse(stream, &inspector, Json::input_format_t::json, /*strict=*/true, /*ignore_comments=*/true);
  stream.clear();
  stream.seekg(0);
  return {Json::parse(stream, nullptr, /*allow_exceptions=*/true, /*ignore_comments=*/true), std::move(source)};
}

JsonField read_json(const std::filesystem::path& path) { return parse_json(read_text_file(path), path.string()); }

}  // namespace dualis::file
