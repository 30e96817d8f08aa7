// The options' tables give the flags, so a new option is repeated without being named here.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "dualis/offline/tune.hpp"
#include "support/cells.hpp"

namespace dualis {
namespace {

// Names with commas between them, as --states takes them.
std::string name_list(std::vector<std::string> names) {
  for (std::string& name : names) {
    if (name.find_first_of(",\"") == std::string::npos) continue;
    file::replace_all(name, "\"", "\"\"");
    name.insert(0, 1, '"') += '"';
  }
  return fmt::format("{}", fmt::join(names, ","));
}

// The text after an option's flag, or nothing if the option is not set.
struct ValueText {
  using Result = std::optional<std::string>;

  Result operator()(Option::Switch on) const { return *on ? Result("") : std::nullopt; }
  Result operator()(Option::Text text) const { return *text; }
  Result operator()(const Option::Word& word) const { return std::string(word.present); }
  Result operator()(const Option::Count& count) const {
    if (count.is_automatic()) return "auto";
    return count.get() ? Result(fmt::format("{}", *count.get())) : std::nullopt;
  }
  Result operator()(const Option::Number& number) const {
    return number.get() ? Result(fmt::format("{}", *number.get())) : std::nullopt;
  }
  Result operator()(const Option::PerInput& list) const {
    return list.field->empty() ? std::nullopt : Result(fmt::format("{}", fmt::join(*list.field, ",")));
  }
  Result operator()(Option::PerState values) const {
    std::vector<std::string> pairs;
    pairs.reserve(values->size());
    for (const auto& [state, value] : *values)
      pairs.push_back(std::isnan(value) ? state : fmt::format("{}={}", state, value));
    return pairs.empty() ? std::nullopt : Result(name_list(pairs));
  }
  Result operator()(Option::Span range) const {
    return *range ? Result(fmt::format("{}={}:{}", (*range)->state, (*range)->min, (*range)->max)) : std::nullopt;
  }
};

// " --NAME VALUE" for each option that is not at its default.
template <class Options>
std::string flags_of(Options options) {
  Options unset{};
  const OptionTable table = option_table(options);
  const OptionTable defaults = option_table(unset);
  std::string flags;
  std::set<std::string_view> given;
  for (std::size_t i = 0; i < table.size(); ++i) {
    const auto text = std::visit(ValueText(), table[i].value);
    if (text == std::visit(ValueText(), defaults[i].value)) continue;
    // Two options may be ways to give one value.
    if (table[i].excludes != nullptr && given.contains(table[i].excludes)) continue;
    given.emplace(table[i].name);
    std::string name = table[i].name;
    std::ranges::replace(name, '_', '-');
    // Only a switch can be set by default and not here.
    flags += (text ? " --" : " --no-") + name;
    // A list that starts with a minus would be taken for a flag.
    if (text && !text->empty()) flags += (text->starts_with('-') ? "=" : " ") + shell_word(*text);
  }
  return flags;
}

}  // namespace

std::string shell_word(std::string text) {
  const auto is_plain = [](char c) {
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') ||
           std::string_view("0123456789+,-./:=_").find(c) != std::string_view::npos;
  };
  if (!text.empty() && std::ranges::all_of(text, is_plain)) return text;
  file::replace_all(text, "'", R"('\'')");
  return "'" + text + "'";
}

std::string option_flags(const TuneOptions& options) { return flags_of(options) + flags_of(options.design); }

std::string fit_flags(const LogOptions& rows, const FitOptions& options) {
  const std::string measured =
      rows.disturbances.empty() ? "" : " --disturbances=" + shell_word(name_list(rows.disturbances));
  return fmt::format("--states={} --inputs={}{}{}{}", shell_word(name_list(rows.states)),
                     shell_word(name_list(rows.inputs)), measured, flags_of(rows), flags_of(options));
}

std::string design_flags(const Tuning& tuning, const std::string& weights_file) {
  const auto& [Q, R] = tuning.weights;
  const std::string cost =
      Q.isDiagonal(0) && R.isDiagonal(0)
          ? fmt::format("--q {} --r {}", fmt::join(by_rows(Q.diagonal()), ","), fmt::join(by_rows(R.diagonal()), ","))
          : "--weights " + shell_word(weights_file);
  return cost + flags_of(tuning.options);
}

}  // namespace dualis
