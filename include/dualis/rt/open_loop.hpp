#pragma once

#include <optional>
#include <string>
#include <vector>

#include "dualis/rt/control_law.hpp"

namespace dualis::rt {

/// A machine that has no controller yet. Each vector of numbers is empty or has one entry for each input.
struct OpenLoop {
  std::vector<std::string> states{};  ///< Names of the measurements.
  std::vector<std::string> inputs{};  ///< Names of the commands.
  std::optional<double> dt{};         ///< The period in seconds.
  std::vector<double> input{};        ///< The constant command that dither is added to. By default the safe input.
  std::vector<double> input_min{};    ///< By default there is no limit.
  std::vector<double> input_max{};    ///< By default there is no limit.
  std::vector<double> safe_input{};   ///< By default zero, clamped to the limits.
};

/// The law without feedback, for gathering a first log under dither. Limits, faults and the envelope work as with any
/// other law, and a controller can be swapped in later. Throws `InputError` if `machine` is malformed.
ControlLaw open_loop_law(OpenLoop machine);

}  // namespace dualis::rt
