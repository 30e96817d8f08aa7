#pragma once

#include <concepts>
#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "dualis/offline/option.hpp"

namespace CLI {
class App;
class Option;
}  // namespace CLI

namespace dualis::cli {

/// A flag's text as a number, in any locale. It may be infinite. Throws `InputError`, naming the flag.
double parse_number(const std::string& flag, const std::string& text);

/// A flag's text as a whole number from `least` to `most`. Throws `InputError`, naming the flag.
std::int64_t parse_integer(const std::string& flag, const std::string& text, std::int64_t least, std::int64_t most);

/// A flag's text as numbers with commas between them.
std::vector<double> parse_numbers(const std::string& flag, const std::string& text);

/// The flags of one command. It keeps CLI11, which is slow to compile, out of the commands' files.
class Flags {
 public:
  /// A flag that was just added, for further rules.
  class Flag {
   public:
    explicit Flag(CLI::Option* option) : option_(option) {}
    Flag required();
    Flag needs(Flag other);
    Flag excludes(Flag other);

   private:
    CLI::Option* option_;
  };
  using Store = std::function<void(const std::string& text)>;

  explicit Flags(CLI::App& app) : app_(app) {}

  /// A flag with one value, or an argument if `name` has no dashes.
  Flag custom(const std::string& name, const std::string& placeholder, const Store& store, const std::string& help);
  /// A flag that may be repeated, or an argument that takes all that are left.
  Flag repeated(const std::string& name, const std::string& placeholder, std::vector<std::string>& target,
                const std::string& help);
  /// A flag with no value.
  Flag toggle(const std::string& name, bool& target, const std::string& help);

  /// A flag whose value is text, a number or a list of numbers, as `target` is.
  template <class Target>
  Flag add(const std::string& name, const std::string& placeholder, Target& target, const std::string& help) {
    return custom(
        name, placeholder, [name, &target](const std::string& text) { parse(name, text, target); }, help);
  }

  /// A flag that takes one of a few words.
  Flag choice(const std::string& name, const Option::Word& word, const std::string& help);

  /// Lets --help show only these flags, and adds --help-all. Call it last.
  void feature(const std::vector<std::string>& names);

  /// A call that stores every flag that was given once more, over whatever has since replaced its target.
  [[nodiscard]] std::function<void()> storing_again() const;

  /// Throws the `InputError` for a flag whose text is not what `wanted` says.
  [[noreturn]] static void refuse(const std::string& flag, const std::string& text, const std::string& wanted);

 private:
  static void parse(const std::string& /*flag*/, const std::string& text, std::string& target) { target = text; }
  static void parse(const std::string& flag, const std::string& text, double& target) {
    target = parse_number(flag, text);
  }
  static void parse(const std::string& flag, const std::string& text, std::vector<double>& target) {
    target = parse_numbers(flag, text);
  }
  template <std::integral Integer>
  static void parse(const std::string& flag, const std::string& text, Integer& target) {
    constexpr auto most = sizeof(Integer) < 8 ? static_cast<std::int64_t>(std::numeric_limits<Integer>::max())
                                              : std::numeric_limits<std::int64_t>::max();
    target = static_cast<Integer>(parse_integer(flag, text, 0, most));
  }
  template <class Value>
  static void parse(const std::string& flag, const std::string& text, std::optional<Value>& target) {
    parse(flag, text, target.emplace());
  }

  CLI::App& app_;
};

}  // namespace dualis::cli
