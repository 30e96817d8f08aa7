#include "cli/option_flags.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <limits>
#include <map>

#include "dualis/offline/tune.hpp"
#include "dualis/support/error.hpp"
#include "support/cells.hpp"
#include "tasks/design.hpp"

namespace dualis::cli {
namespace {

// Adds the flag of one option, whatever its kind.
struct AddFlag {
  Flags& flags;
  const Option& option;
  std::string name;
  StateFlags* state_flags;

  template <class Value>
  [[nodiscard]] std::string help(const std::optional<Value>& by_default) const {
    const std::string text = option.help;
    return by_default && !text.ends_with(')') ? fmt::format("{} ({})", text, *by_default) : text;
  }

  Flags::Flag operator()(Option::Switch on) const {
    return flags.toggle(*on ? fmt::format("{},!--no-{}", name, name.substr(2)) : name, *on, option.help);
  }
  Flags::Flag operator()(const Option::Word& word) const { return flags.choice(name, word, option.help); }
  Flags::Flag operator()(Option::Text text) const { return flags.add(name, option.placeholder, *text, option.help); }
  Flags::Flag operator()(const Option::PerInput& list) const {
    return flags.add(name, option.placeholder, *list.field, option.help);
  }
  Flags::Flag operator()(const Option::Count& count) const {
    const auto store = [flag = name, count](const std::string& text) {
      if (count.automatic != nullptr && text == "auto") return count.set_automatic();
      // The range is left to the library, whose message gives the rule. This only keeps the number within its field.
      count.set(parse_integer(flag, text, 0, std::max<std::int64_t>(count.most, std::numeric_limits<int>::max())));
    };
    return flags.custom(name, option.placeholder, store,
                        count.is_automatic() ? help(std::optional("auto")) : help(count.get()));
  }
  Flags::Flag operator()(const Option::Number& number) const {
    const auto store = [flag = name, number](const std::string& text) { number.set(parse_number(flag, text)); };
    return flags.custom(name, option.placeholder, store, help(number.get()));
  }
  Flags::Flag operator()(Option::PerState values) const {
    const auto store = [flag = name, values, kept = state_flags](const std::string& text) {
      kept->given.push_back({flag, text, values});
    };
    return flags.custom(name, option.placeholder, store, option.help);
  }
  Flags::Flag operator()(Option::Span range) const {
    const auto store = [flag = name, range](const std::string& text) {
      const std::size_t sign = text.rfind('='), colon = text.rfind(':');
      if (sign == std::string::npos || colon == std::string::npos || colon < sign)
        Flags::refuse(flag, text, "STATE=LOW:HIGH");
      *range = {std::string(file::trimmed(text.substr(0, sign))),
                parse_number(flag, text.substr(sign + 1, colon - sign - 1)),
                parse_number(flag, text.substr(colon + 1))};
    };
    return flags.custom(name, option.placeholder, store, option.help);
  }
};

StateValue pair_in(const std::string& flag, const std::string& pair) {
  const std::size_t sign = pair.rfind('=');
  if (sign == std::string::npos) Flags::refuse(flag, pair, R"(STATE=VALUE, quoted as "x, m=1" if it holds a comma)");
  return {std::string(file::trimmed(pair.substr(0, sign))), parse_number(flag, pair.substr(sign + 1))};
}

// As `state_values`, but a state's name alone leaves its weight to be chosen.
std::vector<StateValue> integral_weights(const std::string& flag, const std::string& text,
                                         const std::vector<std::string>& states) {
  // A name that is no state's is bare too, and the library then lists the states.
  const auto is_bare = [&](const std::string& word) {
    if (std::ranges::count(states, word) > 0) return word.find_first_not_of("0123456789.") != std::string::npos;
    return word.find('=') == std::string::npos && word.find_first_not_of("0123456789.eE+- ") != std::string::npos;
  };
  const std::vector<std::string> words = file::split_names(text);
  if (std::ranges::none_of(words, is_bare)) return state_values(flag, text, states);
  std::vector<StateValue> values;
  values.reserve(words.size());
  for (const std::string& word : words)
    values.push_back(is_bare(word) ? StateValue{word, chosen_weight} : pair_in(flag, word));
  return values;
}

}  // namespace

std::vector<StateValue> state_values(const std::string& flag, const std::string& text,
                                     const std::vector<std::string>& states) {
  std::vector<StateValue> values;
  if (text.find('=') == std::string::npos) {
    const std::vector<double> numbers = parse_numbers(flag, text);
    tasks::require_count(flag, numbers.size(), states);
    for (std::size_t i = 0; i < numbers.size(); ++i) values.push_back({states[i], numbers[i]});
    return values;
  }
  for (const std::string& pair : file::split_names(text)) values.push_back(pair_in(flag, pair));
  return values;
}

void StateFlags::resolve(const std::vector<std::string>& states) const {
  for (const auto& [flag, text, values] : given) {
    *values = flag == "--integral" ? integral_weights(flag, text, states) : state_values(flag, text, states);
  }
}

void add_options(Flags& flags, const OptionTable& table, StateFlags* state_flags) {
  std::map<std::string_view, Flags::Flag> added;
  for (const Option& option : table) {
    std::string name = std::string("--").append(option.name);
    std::ranges::replace(name, '_', '-');
    Flags::Flag flag = std::visit(AddFlag{flags, option, name, state_flags}, option.value);
    if (option.needs != nullptr) flag.needs(added.at(option.needs));
    if (option.excludes != nullptr) flag.excludes(added.at(option.excludes));
    added.emplace(option.name, flag);
  }
}

}  // namespace dualis::cli
