#include "logs/text/numbers.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <limits>

#include "logs/cells.hpp"
#include "support/text_file.hpp"

namespace dualis::logs {
namespace {

// Enough for the largest double written out in full.
constexpr std::size_t max_number_bytes = 400;

std::optional<double> parse_whole(std::string_view text) {
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (end != text.data() + text.size() || error == std::errc::invalid_argument) return std::nullopt;
  if (error == std::errc()) return value;
  const bool tiny = text.find("e-") != npos || text.find("E-") != npos;
  return tiny ? 0 : std::numeric_limits<double>::infinity();
}

// Spells the sign, the exponent and any spaces as `from_chars` and `ungrouped` expect them.
std::string respelled(std::string_view cell) {
  std::string text(cell);
  if (std::any_of(cell.begin(), cell.end(), [](char c) { return static_cast<unsigned char>(c) >= 0x80; })) {
    text = file::as_utf8(cell);
    replace_all(text, "\u2212", "-");
    replace_all(text, "\u2019", "'");
    for (const char* space : {"\u00A0", "\u2009", "\u202F"}) replace_all(text, space, " ");
  }
  std::string_view number = trimmed(text);
  // Spreadsheets keep a number as text behind an apostrophe.
  if (number.starts_with('\'')) number.remove_prefix(1);
  // They also keep the semicolon that ended a row of a matrix.
  if (number.ends_with(';')) number.remove_suffix(1);
  if (number.starts_with('+') && !number.starts_with("+-")) number.remove_prefix(1);
  std::string result(number);
  // Fortran's exponent.
  std::replace(result.begin(), result.end(), 'D', 'e');
  return result;
}

// Removes the separators from the whole part [0, end), or fails unless they stand between groups of three digits.
bool ungroup(std::string& number, std::size_t end) {
  const std::size_t sign = number.starts_with('-') ? 1 : 0;
  const std::size_t first = number.find_first_of(".,' ");
  if (first >= end) return true;
  if (first == sign || first > sign + 3 || number[sign] == '0' || (end - first) % 4 != 0) return false;
  const char separator = number[first];
  for (std::size_t i = first; i < end; ++i) {
    if ((i - first) % 4 == 0 ? number[i] != separator : !is_digit(number[i])) return false;
  }
  for (std::size_t at = end; at > first; at -= 4) number.erase(at - 4, 1);
  return true;
}

// One to three digits that do not start with 0, the mark at `at`, and three digits.
bool could_be_thousands(std::string_view number, std::size_t at) {
  const std::size_t sign = number.starts_with('-') ? 1 : 0;
  return at > sign && at <= sign + 3 && number[sign] != '0' && number.size() == at + 4 &&
         std::all_of(number.begin() + at + 1, number.end(), is_digit);
}

}  // namespace

bool starts_with_cell_error(std::string_view text) {
  static constexpr std::array<std::string_view, 7> errors{"#N/A",  "#DIV/0!", "#VALUE!", "#REF!",
                                                          "#NUM!", "#NAME?",  "#NULL!"};
  return std::any_of(errors.begin(), errors.end(), [&](std::string_view error) { return text.starts_with(error); });
}

bool is_missing(std::string_view cell) {
  static constexpr std::array<std::string_view, 15> words{
      "ovf", "", "-", "--", "?", "nan", "-nan", "nat", "na", "n/a", "<na>", "null", "none", "1.#qnan", "-1.#ind"};
  cell = trimmed(cell);
  if (starts_with_cell_error(cell)) return true;
  return cell.size() < 8 && std::find(words.begin(), words.end(), lower_case(cell)) != words.end();
}

bool is_number(std::string_view cell) { return NumberReader(DecimalMark::detect, true).read(cell).has_value(); }

// A unit starts with a letter, a percent sign or a symbol beyond ASCII, and has no blank or sign in it. "1e" and "0x1F"
// are broken numbers.
std::pair<std::string_view, std::string_view> split_unit(std::string_view cell) {
  constexpr std::size_t longest_unit = 12;
  std::size_t end = std::min(cell.find_first_not_of("0123456789+-.,"), cell.size());
  const std::size_t exponent = cell.find_first_not_of("+-", end + 1);
  if (exponent < cell.size() && (cell[end] == 'e' || cell[end] == 'E') && is_digit(cell[exponent])) {
    end = std::min(cell.find_first_not_of("0123456789", exponent), cell.size());
  }
  std::string_view unit = trimmed(cell.substr(end));
  if (unit.starts_with("\u00A0")) unit.remove_prefix(2);
  const auto is_letter = [](char c) {
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || static_cast<unsigned char>(c) >= 0x80;
  };
  const bool is_unit = end > 0 && is_digit(cell[end - 1]) && !unit.empty() && unit.size() <= longest_unit &&
                       (unit.front() == '%' || is_letter(unit.front())) && unit.find_first_of(" \t+-:=,.") == npos &&
                       unit != "e" && unit != "E" && (!is_digit(unit.back()) || unit.find_first_of("/^") != npos);
  return is_unit ? std::pair{cell.substr(0, end), unit} : std::pair{cell, std::string_view()};
}

std::optional<double> switch_value(std::string_view cell) {
  const std::string word = cell.size() <= 5 ? lower_case(cell) : "";
  if (word == "on" || word == "true") return 1;
  return word == "off" || word == "false" ? std::optional(0.0) : std::nullopt;
}

bool is_reading(std::string_view cell) {
  return is_number(cell) || is_number(split_unit(cell).first) || switch_value(cell);
}

NumberReader::NumberReader(DecimalMark mark, bool comma_is_usual)
    : given_(mark != DecimalMark::detect), comma_is_usual_(comma_is_usual) {
  point_.is_decimal = mark == DecimalMark::point;
  comma_.is_decimal = mark == DecimalMark::comma;
}

void NumberReader::look_ahead(std::string_view cell) { read_any(cell, false); }

std::optional<double> NumberReader::read_any(std::string_view cell, bool keep_doubt) {
  if (cell.size() > max_number_bytes) return std::nullopt;
  std::string number = respelled(cell);
  const std::size_t last = number.find_last_of(".,");
  const char symbol = last == npos ? '\0' : number[last];
  const bool ambiguous = last != npos && could_be_thousands(number, last);
  const bool fraction = last != npos && is_fraction(number, last, keep_doubt);
  if (fraction) number[last] = '.';
  if (!ungroup(number, fraction ? last : number.size())) return std::nullopt;
  const std::optional<double> value = parse_whole(number);
  if (!value || last == npos || ambiguous) return value;
  // A mark that stands twice groups thousands, so the other one is the decimal mark.
  Mark& proved = mark(fraction == (symbol == '.') ? '.' : ',');
  if (given_ && !proved.is_decimal) return std::nullopt;
  proved.is_decimal = true;
  return value;
}

bool NumberReader::is_fraction(std::string_view number, std::size_t at, bool keep_doubt) {
  if (number.find(number[at]) != at) return false;
  if (!could_be_thousands(number, at)) return true;
  Mark& own = mark(number[at]);
  const bool fraction = own.is_decimal || !mark(number[at] == '.' ? ',' : '.').is_decimal;
  std::string& example = fraction ? own.taken_as_fraction : own.taken_as_thousands;
  if (keep_doubt && example.empty()) example = number;
  return fraction;
}

std::optional<std::string> NumberReader::doubt() const {
  for (const Mark* own : {&point_, &comma_}) {
    const Mark& other = own == &point_ ? comma_ : point_;
    if (!own->taken_as_thousands.empty() && own->is_decimal) return own->taken_as_thousands;
    if (own->taken_as_fraction.empty() || own->is_decimal) continue;
    const bool unproved_comma = own == &comma_ && (!comma_is_usual_ || !other.taken_as_fraction.empty());
    if (other.is_decimal || unproved_comma) return own->taken_as_fraction;
  }
  return std::nullopt;
}

}  // namespace dualis::logs
