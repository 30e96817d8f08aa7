#include "support/toml_fields.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <toml++/toml.h>

#include <algorithm>
#include <cmath>

#include "dualis/support/error.hpp"
#include "support/cells.hpp"
#include "support/text_file.hpp"

namespace dualis::file {
namespace {

// The position of the last character of the string or the comment that starts at `at`.
std::size_t end_of_text(std::string_view text, std::size_t at) {
  const char quote = text[at];
  if (quote == '#') return std::min(text.find('\n', at), text.size()) - 1;
  const std::string triple(3, quote);
  const bool long_string = text.substr(at).starts_with(triple);
  for (at += long_string ? 3 : 1; at < text.size(); ++at) {
    if (text[at] == '\\' && quote == '"') {
      ++at;
    } else if (long_string && text.substr(at).starts_with(triple)) {
      return std::min(text.find_first_not_of(quote, at), text.size()) - 1;
    } else if (!long_string && (text[at] == quote || text[at] == '\n')) {
      return at;
    }
  }
  return text.size();
}

// toml++ limits the nesting of values but not of dotted keys, and frees its tables by recursion.
void check_nesting(std::string_view text, const std::string& source) {
  std::size_t brackets = 0;
  std::size_t dots = 0;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const char c = text[at];
    if (c == '#' || c == '"' || c == '\'') at = end_of_text(text, at);
    if (c == '[' || c == '{') ++brackets;
    if ((c == ']' || c == '}') && brackets > 0) --brackets;
    if (c == '.') ++dots;
    if (c == ',' || c == '=' || c == '\n') dots = 0;
    if (std::max(brackets, dots) > max_toml_depth) {
      throw InputError(fmt::format("{}, line {}: this is nested more than {} deep", source,
                                   1 + std::ranges::count(text.substr(0, at), '\n'), max_toml_depth));
    }
  }
}

// To TOML, "models\table.json" holds a tab, and "models\plant.json" is an error. Both are meant as paths.
std::string with_slashes(std::string_view text, std::initializer_list<std::string_view> path_keys) {
  std::string result;
  while (!text.empty()) {
    const std::string_view line = text.substr(0, std::min(text.find('\n'), text.size() - 1) + 1);
    text.remove_prefix(line.size());
    const bool is_path = std::ranges::count(path_keys, trimmed(line.substr(0, line.find('=')))) > 0;
    for (std::size_t at = 0; at < line.size(); ++at) {
      const std::string_view rest = line.substr(at);
      const bool unicode = rest.starts_with("\\u") && rest.find_first_not_of("0123456789abcdefABCDEF", 2) >= 6;
      result += is_path && line[at] == '\\' && !unicode ? '/' : line[at];
    }
  }
  return result;
}

void write_canonical(const toml::node& node, std::string& text) {
  if (const toml::table* table = node.as_table()) {
    for (const auto& [key, value] : *table) write_canonical(value, text += fmt::format("{{{}=", key.str()));
  } else if (const toml::array* list = node.as_array()) {
    for (const toml::node& item : *list) write_canonical(item, text += '[');
  } else if (node.is_number()) {
    text += fmt::format("{}", node.value_or(0.0));
  } else {
    text += node.is_boolean() ? fmt::format("{}", node.value_or(false)) : node.value_or(std::string());
  }
  text += ';';
}

}  // namespace

struct TomlField::Place {
  std::shared_ptr<const toml::table> root;
  const toml::node& node;
  std::string source;
  std::string key;

  [[nodiscard]] TomlField child(const toml::node& value, std::string name) const {
    return TomlField(std::make_shared<const Place>(Place{root, value, source, std::move(name)}));
  }
};

TomlField TomlField::read(const std::filesystem::path& path, std::initializer_list<std::string_view> path_keys) {
  const std::string text = with_slashes(file::read_text_file(path, max_toml_bytes), path_keys);
  check_nesting(text, path.string());
  try {
    const auto root = std::make_shared<const toml::table>(toml::parse(text));
    return TomlField(std::make_shared<const Place>(Place{root, *root, path.string(), ""}));
  } catch (const toml::parse_error& error) {
    throw InputError(fmt::format("{}, line {}: this is not TOML: {}", path.string(), error.source().begin.line,
                                 excerpt(error.description(), 300)));
  }
}

std::string TomlField::where() const {
  return place_->key.empty() ? place_->source
                             : fmt::format("{}, line {}", place_->source, place_->node.source().begin.line);
}

void TomlField::refuse(std::string_view rule) const {
  const toml::node& node = place_->node;
  std::string value;
  if (node.is_string()) value = fmt::format(" is \"{}\", but", excerpt(node.value_or(std::string())));
  if (node.is_number()) value = fmt::format(" is {}, but", node.value_or(0.0));
  throw InputError(
      fmt::format("{}: {}{} {}", where(), place_->key.empty() ? "the file" : excerpt(place_->key), value, rule));
}

void TomlField::blame(const std::function<void()>& code) const {
  try {
    code();
  } catch (const InputError& error) {
    if (std::string_view(error.what()).starts_with(place_->source + ", line ")) throw;
    throw InputError(where() + ": " + error.what());
  }
}

bool TomlField::is_table() const { return place_->node.is_table(); }

bool TomlField::is_list() const { return place_->node.is_array(); }

bool TomlField::is_text() const { return place_->node.is_string(); }

std::vector<std::string> TomlField::keys() const {
  if (!is_table()) refuse("must be a table");
  std::vector<std::string> names;
  for (const auto& entry : *place_->node.as_table()) names.emplace_back(entry.first.str());
  return names;
}

void TomlField::allow(const std::vector<std::string_view>& known) const {
  for (const std::string& key : keys()) {
    if (std::ranges::count(known, key) > 0) continue;
    throw InputError(fmt::format("{}: \"{}\" is unknown. {} may hold {}", at(key).where(), excerpt(key),
                                 place_->key.empty() ? "The file" : '[' + place_->key + ']', fmt::join(known, ", ")));
  }
}

std::optional<TomlField> TomlField::find(std::string_view key) const {
  if (!is_table()) refuse("must be a table");
  const toml::node* value = place_->node.as_table()->get(key);
  if (value == nullptr) return std::nullopt;
  return place_->child(*value, fmt::format("{}{}{}", place_->key, place_->key.empty() ? "" : ".", key));
}

TomlField TomlField::at(std::string_view key) const {
  const auto field = find(key);
  if (!field) refuse(fmt::format("needs \"{}\"", key));
  return *field;
}

std::vector<TomlField> TomlField::items() const {
  if (!is_list()) refuse("must be a list");
  std::vector<TomlField> fields;
  for (const toml::node& item : *place_->node.as_array()) {
    fields.push_back(place_->child(item, fmt::format("{}[{}]", place_->key, fields.size())));
  }
  return fields;
}

double TomlField::number(bool infinite) const {
  const double value = place_->node.is_number() ? place_->node.value_or(std::nan("")) : std::nan("");
  if (std::isnan(value) || (std::isinf(value) && !infinite))
    refuse(infinite ? "must be a number" : "must be a finite number");
  return value;
}

std::int64_t TomlField::integer(std::int64_t least, std::int64_t most) const {
  const double value = number();
  if (value != std::floor(value) || value < static_cast<double>(least) || value > static_cast<double>(most)) {
    refuse(fmt::format("must be a whole number from {} to {}", least, most));
  }
  return static_cast<std::int64_t>(value);
}

bool TomlField::boolean() const {
  if (!place_->node.is_boolean()) refuse("must be true or false");
  return place_->node.value_or(false);
}

std::string TomlField::text() const {
  if (!place_->node.is_string()) refuse("must be text in quotes");
  return place_->node.value_or(std::string());
}

std::vector<double> TomlField::numbers() const { return numbers(is_list() ? place_->node.as_array()->size() : 1); }

std::vector<double> TomlField::numbers(std::size_t size, bool infinite) const {
  std::vector<double> values;
  if (!is_list()) {
    values.assign(size, number(infinite));
    return values;
  }
  const std::size_t count = place_->node.as_array()->size();
  if (count != size) refuse(fmt::format("has {} numbers, but needs {}", count, size));
  for (const TomlField& item : items()) values.push_back(item.number(infinite));
  return values;
}

std::string TomlField::canonical() const {
  std::string text;
  write_canonical(place_->node, text);
  return text;
}

}  // namespace dualis::file
