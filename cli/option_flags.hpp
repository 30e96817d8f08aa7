#pragma once

#include <string>
#include <vector>

#include "cli/flags.hpp"
#include "dualis/offline/option.hpp"

namespace dualis::cli {

/// STATE=VALUE,... or one value for each state. Throws `InputError`, naming the flag.
std::vector<StateValue> state_values(const std::string& flag, const std::string& text,
                                     const std::vector<std::string>& states);

/// The flags that name states, kept as text until the model is read.
struct StateFlags {
  struct Given {
    std::string flag;
    std::string text;
    Option::PerState values;
  };
  std::vector<Given> given;

  /// Sets their options. Throws `InputError`.
  void resolve(const std::vector<std::string>& states) const;
};

/// Adds a flag for each option. A table with options that name states needs `state_flags`.
void add_options(Flags& flags, const OptionTable& table, StateFlags* state_flags = nullptr);

}  // namespace dualis::cli
