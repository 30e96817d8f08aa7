#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace dualis {

/// A number for one measurement.
struct StateValue {
  std::string state;
  double value = 0;
};

/// The span of one measurement's setpoints.
struct StateRange {
  std::string state;
  double min = 0;
  double max = 0;
};

/// One field of an options struct, as users name and give it. Each such struct is followed by its `option_table`, from
/// which its flags, its keys in scenarios and controller files, and the checks of its ranges are all made.
struct Option {
  /// A whole number from `least` to `most`. With `automatic`, the word "auto" sets that, and resets the field.
  struct Count {
    std::variant<int*, std::optional<std::int64_t>*> field;
    std::int64_t least;
    std::int64_t most;
    bool* automatic = nullptr;

    [[nodiscard]] std::optional<std::int64_t> get() const;
    void set(std::int64_t value) const;
    [[nodiscard]] bool is_automatic() const {
      return automatic != nullptr && *automatic && (!get() || std::holds_alternative<int*>(field));
    }
    void set_automatic() const;
  };

  /// The numbers from `least` to `most`, and that rule in words.
  struct Range {
    double least;
    double most;
    const char* rule;
  };
  static constexpr double below_one = 1 - std::numeric_limits<double>::epsilon() / 2;
  static constexpr Range positive{std::numeric_limits<double>::denorm_min(), std::numeric_limits<double>::max(),
                                  "positive and finite"};
  static constexpr Range seconds{positive.least, std::numeric_limits<double>::infinity(),
                                 "a positive number of seconds"};

  /// A real number within a range.
  struct Number {
    std::variant<double*, std::optional<double>*> field;
    Range range;

    [[nodiscard]] std::optional<double> get() const;
    void set(double value) const;
  };

  /// Words, each with the value that it stands for.
  template <class Value, std::size_t Size>
  using Words = std::array<std::pair<std::string_view, Value>, Size>;

  /// One of a few words.
  struct Word {
    /// `known` must outlive it.
    template <class Field, class Value, std::size_t Size>
    Word(Field* field, const Words<Value, Size>* known)
        : set([field, known](std::size_t index) { *field = (*known)[index].second; }) {
      words.reserve(Size);
      for (const auto& [word, value] : *known) {
        words.push_back(word);
        if (*field == value) present = word;
      }
    }

    std::vector<std::string_view> words;
    std::string_view present;  ///< The field's word when the table was made, if it had one.
    std::function<void(std::size_t index)> set;
  };

  /// A number for each input, which may be infinite if that is set.
  struct PerInput {
    std::vector<double>* field;
    bool infinite = false;
  };
  using Switch = bool*;
  using Text = std::optional<std::string>*;
  using PerState = std::vector<StateValue>*;  ///< A number for some measurements, by name, or for all in order.
  using Span = std::optional<StateRange>*;

  /// How far an option goes. Each includes those before it.
  enum class Reach {
    flag,           ///< The command line.
    scenario,       ///< Scenario files.
    stored_if_set,  ///< Controller files, unless the law or the default says the same.
    stored,         ///< Every controller file.
  };

  const char* name;  ///< Its key in files. Its flag has dashes for the underscores.
  std::variant<Switch, Count, Number, Word, Text, PerInput, PerState, Span> value;
  Reach reach;
  const char* placeholder;         ///< Stands for the value in the help.
  const char* help;                ///< The default is added, unless this ends in a bracket that describes it.
  const char* needs = nullptr;     ///< An earlier option, without whose flag this one is refused,
  const char* excludes = nullptr;  ///< and one with whose flag it is.
};

/// The options of one struct. They point into it, so it must outlive them.
using OptionTable = std::vector<Option>;

/// Throws `InputError`, naming the option, its value and the rule, for a count or a number outside its range.
void check_ranges(const OptionTable& table);

}  // namespace dualis
