// An .npy file is a mark, a version, the length of a header, and then the data. The header is a Python literal such as
// {'descr': '<f8', 'fortran_order': False, 'shape': (600, 3), }. Nothing in it is run, and no pickle is read.
#include "logs/arrays/numpy.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <nlohmann/json.hpp>

#include "dualis/support/error.hpp"
#include "logs/arrays/bytes.hpp"
#include "logs/cells.hpp"
#include "support/json_fields.hpp"
#include "support/text_file.hpp"

namespace dualis::logs {
namespace {

// Gives the first so many bytes of an .npy file, or all if it has no more.
using ReadStart = std::function<std::string(std::uint64_t count)>;

// With other quotes, brackets and words, the literal is JSON.
std::string literal_as_json(std::string_view literal) {
  std::string json;
  char quote = 0;
  for (std::size_t i = 0; i < literal.size(); ++i) {
    const char c = literal[i];
    if (quote != 0 && c == '\\' && i + 1 < literal.size()) {
      json += literal[++i] == '\'' ? "'" : literal[i] == '\\' ? R"(\\)" : std::string(R"(\\)") + literal[i];
    } else if (quote != 0) {
      json += c == quote ? "\"" : c == '"' ? R"(\")" : std::string(1, c);
      if (c == quote) quote = 0;
    } else if (c == '\'' || c == '"') {
      json += '"';
      quote = c;
    } else if (c == ')' || c == ']' || c == '}') {
      if (json.ends_with(',')) json.pop_back();
      json += c == ')' ? ']' : c;
    } else if (c != ' ' && c != 'L') {  // Python 2 wrote 600L.
      json += c == '(' ? "[" : lower_case({&c, 1});
    }
  }
  return file::as_utf8(json);
}

// What a type such as "<f8", "|u1" or "<M8[ns]" says.
struct NumpyType {
  Element element;
  std::size_t bytes = 0;
  std::string unusable{};
};

NumpyType numpy_type(const file::JsonField& description) {
  const std::string text = description.json().is_string() ? description.text() : "";
  if (text.size() < 3) return {.unusable = "Python objects or nested records. Save plain arrays of numbers"};
  NumpyType type;
  std::from_chars(&text[2], text.data() + text.size(), type.bytes);
  type.bytes = std::min(type.bytes, max_log_array_bytes) * (text[1] == 'U' ? 4 : 1);
  type.element.bytes = type.bytes;
  type.element.swapped = text[0] == (std::endian::native == std::endian::little ? '>' : '<');
  type.element.kind = text[1] == 'f'                     ? Element::Kind::real
                      : text[1] == 'u' || text[1] == 'b' ? Element::Kind::unsigned_integer
                                                         : Element::Kind::signed_integer;
  constexpr std::array<std::pair<std::string_view, double>, 7> units{
      {{"[ns]", 1e-9}, {"[us]", 1e-6}, {"[ms]", 1e-3}, {"[s]", 1}, {"[m]", 60}, {"[h]", 3600}, {"[D]", 86400}}};
  for (const auto& [unit, seconds] : units) {
    if (text.ends_with(unit)) type.element.seconds = seconds;
  }
  const bool integer = std::string_view("iub").find(text[1]) != npos || type.element.seconds > 0;
  const bool readable = text[1] == 'f' ? type.bytes == 2 || type.bytes == 4 || type.bytes == 8
                                       : integer && type.bytes <= 8 && std::has_single_bit(type.bytes);
  if (!readable) type.unusable = fmt::format("NumPy's type {}. Save it as float64", file::excerpt(text));
  return type;
}

std::vector<std::size_t> numpy_shape(const file::JsonField& field) {
  std::vector<std::size_t> shape;
  for (const file::JsonField& side : field.items()) {
    shape.push_back(static_cast<std::size_t>(side.integer(0, std::numeric_limits<std::int64_t>::max())));
  }
  return shape;
}

// Each field is (name, type) or (name, type, shape). One without a name is padding. Returns the bytes of all records.
std::size_t add_fields(const file::JsonField& fields, const std::vector<std::size_t>& shape, const Array& whole,
                       std::vector<Array>& arrays) {
  const std::size_t first = arrays.size();
  std::size_t record_bytes = 0;
  std::string unusable = shape.size() == 1 ? "" : "records in more than one dimension. Save a vector of them";
  for (const file::JsonField& field : fields.items()) {
    const std::vector<file::JsonField> parts = field.items();
    if (parts.size() < 2) field.refuse("must be a name and a type");
    const NumpyType type = numpy_type(parts[1]);
    if (type.bytes == 0) unusable = type.unusable;
    Array array{.name = whole.name + (whole.name.empty() ? "" : ".") + parts[0].text(),
                .unusable = type.unusable,
                .element = type.element,
                .offset = whole.offset + record_bytes};
    record_bytes +=
        set_shape(array, parts.size() > 2 ? numpy_shape(parts[2]) : std::vector<std::size_t>(), type.bytes, false);
    if (array.columns > 1 || array.rows == 0)
      array.unusable = "a matrix in each record, or nothing. Save a field for each signal";
    array.columns = array.rows;
    array.column_stride = type.bytes;
    if (!parts[0].text().empty()) arrays.push_back(std::move(array));
  }
  Array records;
  const std::size_t bytes = set_shape(records, shape, record_bytes, false);
  for (Array& array : std::span(arrays).subspan(first)) {
    array.rows = records.rows;
    array.row_stride = record_bytes;
    if (!unusable.empty()) array.unusable = unusable;
  }
  return unusable.empty() ? bytes : 0;
}

void add_npy(const std::string& name, std::uint64_t size, const ReadStart& read, const std::string& file,
             std::vector<Array>& arrays) {
  constexpr std::size_t longest_header = 0xFFFF;  // That of version 1. NumPy itself reads only 10,000 by default.
  const std::string start = read(12);
  if (!start.starts_with("\x93NUMPY")) refuse_damaged(file, "an array lacks NumPy's mark");
  const std::size_t length_bytes = little_endian(start, 6, 1, file) == 1 ? 2 : 4;
  const std::size_t length = little_endian(start, 8, length_bytes, file);
  const std::size_t offset = 8 + length_bytes + length;
  if (length > longest_header || offset > size) refuse_damaged(file, "an array's header is too long");
  const file::JsonField header =
      file::parse_json(literal_as_json(read(offset).substr(offset - length)), file + ", header");

  const std::size_t first = arrays.size();
  const file::JsonField type_field = header.at("descr");
  const std::vector<std::size_t> shape = numpy_shape(header.at("shape"));
  Array array{.name = name, .offset = offset};
  std::size_t bytes = 0;
  if (type_field.json().is_array()) {
    bytes = add_fields(type_field, shape, array, arrays);
  } else {
    const NumpyType type = numpy_type(type_field);
    array.unusable = type.unusable;
    array.element = type.element;
    bytes = set_shape(array, shape, type.bytes, header.at("fortran_order").boolean());
    arrays.push_back(std::move(array));
  }
  if (size <= max_log_array_bytes && bytes > size - offset)
    refuse_damaged(file, "an array is shorter than its header says");
  const auto storage = std::make_shared<const Storage>(Storage{size, [read, size] { return read(size); }});
  for (Array& added : std::span(arrays).subspan(first)) added.storage = storage;
  if (arrays.size() > max_log_columns) {
    throw InputError(fmt::format("{}: the file has more than the limit of {} arrays", file, max_log_columns));
  }
}

}  // namespace

std::vector<Array> npy_arrays(const std::shared_ptr<std::istream>& stream, const std::string& file) {
  const std::uint64_t size = stream_size(*stream);
  std::vector<Array> arrays;
  add_npy(
      "", size,
      [=](std::uint64_t count) {
        return read_extent(*stream, {0, std::min(count, size)}, file);
      },
      file, arrays);
  return arrays;
}

std::vector<Array> npz_arrays(const std::shared_ptr<const ZipArchive>& archive, const std::string& file) {
  constexpr std::string_view suffix = ".npy";
  std::vector<Array> arrays;
  bool spreadsheet = false;
  for (const ZipArchive::Member& member : archive->members()) {
    spreadsheet = spreadsheet || member.name.starts_with("xl/") || member.name == "content.xml";
    if (!member.name.ends_with(suffix)) continue;
    add_npy(
        member.name.substr(0, member.name.size() - suffix.size()), member.size,
        [=](std::uint64_t count) { return archive->read(member, count); }, file, arrays);
  }
  if (!arrays.empty()) return arrays;
  throw InputError(file + (spreadsheet ? ": this is a spreadsheet, which dualis does not read. Save it as CSV"
                                       : ": this is a zip archive with no NumPy array in it. Unpack it first"));
}

}  // namespace dualis::logs
