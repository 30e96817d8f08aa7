#include "files/export/c_text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <limits>
#include <set>

namespace dualis::c_text {
namespace {

// C99 tells identifiers apart by their first 63 characters.
constexpr std::size_t longest_name = 24;
constexpr std::size_t longest_comment = 60;
constexpr std::size_t numbers_per_line = 4;

bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }

bool is_letter_or_digit(char c) { return is_letter(c) || (c >= '0' && c <= '9'); }

// With no star, backslash, question mark or control character, nothing can end a comment or join two lines.
std::string comment_text(std::string_view name, std::size_t longest = longest_comment) {
  std::string text(name.substr(0, longest));
  const auto unsafe = [](char c) { return c < ' ' || c > '~' || c == '*' || c == '\\' || c == '?'; };
  std::ranges::replace_if(text, unsafe, '_');
  return text;
}

}  // namespace

bool is_identifier(std::string_view name) {
  return !name.empty() && is_letter(name.front()) &&
         std::ranges::all_of(name, [](char c) { return is_letter_or_digit(c) || c == '_'; });
}

std::string macro_name(std::string_view name) {
  std::string macro;
  bool gap = false;
  for (const char c : name) {
    if (is_letter_or_digit(c)) {
      if (gap && !macro.empty()) macro += '_';
      macro += c >= 'a' ? static_cast<char>(c - 'a' + 'A') : c;
    }
    gap = !is_letter_or_digit(c);
  }
  return macro;
}

std::string literal(double value, Precision precision) {
  const bool single = precision == Precision::float32;
  const double largest = single ? std::numeric_limits<float>::max() : std::numeric_limits<double>::max();
  const double bounded = std::clamp(value, -largest, largest);
  std::string text = single ? fmt::format("{}", static_cast<float>(bounded)) : fmt::format("{}", bounded);
  if (text.find_first_of(".e") == std::string::npos) text += ".0";
  return single ? text + 'f' : text;
}

std::string table(std::string_view name, std::span<const double> values, std::size_t columns, Precision precision) {
  const bool one_line = values.size() <= numbers_per_line;
  std::string text = fmt::format("static const real {}[{}] IN_FLASH = {{", name, values.size());
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (i > 0) text += ',';
    if (!one_line && i % columns % numbers_per_line == 0) {
      text += i % columns == 0 ? "\n  " : "\n    ";
    } else if (i > 0) {
      text += ' ';
    }
    text += literal(values[i], precision);
  }
  return text + "};\n";
}

std::string enumerators(const std::string& prefix, const std::vector<std::string>& names) {
  std::set<std::string> taken{""};
  std::string lines;
  for (std::size_t i = 0; i < names.size(); ++i) {
    std::string word = macro_name(names[i]).substr(0, longest_name);
    while (!taken.insert(word).second) word += fmt::format("{}{}", word.empty() ? "" : "_", i);
    const bool last = i + 1 == names.size();
    lines += fmt::format("  {}{} = {}{} /* {} */{}", prefix, word, i, last ? "" : ",", comment_text(names[i]),
                         last ? "" : "\n");
  }
  return lines;
}

std::string comment_lines(std::string_view text) {
  constexpr std::size_t width = 114;
  std::string lines;
  while (!text.empty()) {
    const std::size_t space = text.size() <= width ? text.size() : text.rfind(' ', width);
    const std::size_t length = space == std::string_view::npos || space == 0 ? width : space;
    lines += " * " + comment_text(text, length) + '\n';
    text.remove_prefix(length);
    if (text.starts_with(' ')) text.remove_prefix(1);
  }
  return lines;
}

std::string fill_in(std::string_view text, const std::map<std::string_view, std::string>& values) {
  std::string filled;
  for (std::size_t start = text.find("${"); start != std::string_view::npos; start = text.find("${")) {
    const std::size_t end = text.find('}', start);
    filled.append(text.substr(0, start)).append(values.at(text.substr(start + 2, end - start - 2)));
    text.remove_prefix(end + 1);
  }
  return filled.append(text);
}

}  // namespace dualis::c_text
