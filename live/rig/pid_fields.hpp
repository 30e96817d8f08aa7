#pragma once

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <string_view>

#include "dualis/live/rig.hpp"

// A PID in a TOML table or a JSON object.
namespace dualis::live {

inline constexpr std::array<std::string_view, 6> pid_keys{"kp", "ki", "kd", "filter", "state", "input"};

template <class Field>
std::size_t signal_in(const Field& pid, const char* key, const std::vector<std::string>& names) {
  if (names.size() == 1 && !pid.find(key)) return 0;
  const Field field = pid.at(key);
  const auto found = std::ranges::find(names, field.text());
  if (found == names.end()) field.refuse(fmt::format(R"(must be one of "{}")", fmt::join(names, "\", \"")));
  return static_cast<std::size_t>(found - names.begin());
}

template <class Field>
Pid pid_in(const Field& table, const Rig& rig) {
  Pid pid{.state = signal_in(table, "state", rig.states), .input = signal_in(table, "input", rig.inputs)};
  for (const auto& [name, value] :
       {std::pair{"kp", &pid.kp}, {"ki", &pid.ki}, {"kd", &pid.kd}, {"filter", &pid.filter}}) {
    if (const auto field = table.find(name)) *value = field->number();
  }
  return pid;
}

}  // namespace dualis::live
