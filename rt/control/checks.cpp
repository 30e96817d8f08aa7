#include "rt/control/checks.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "dualis/support/error.hpp"

namespace dualis::rt {

std::string shortest(double value) {
  std::array<char, 32> text{};
  return {text.data(), std::to_chars(text.data(), text.data() + text.size(), value).ptr};
}

bool all_finite(std::span<const double> values) noexcept {
  return std::ranges::all_of(values, [](double value) { return std::isfinite(value); });
}

bool same_period(double a, double b) noexcept {
  // Two logs of one machine give periods this far apart when a microcontroller's own oscillator times one of them.
  constexpr double period_tolerance = 0.01;
  return std::abs(a - b) <= period_tolerance * std::max(a, b);
}

void check_length(std::string_view field, std::span<const double> values, std::size_t length) {
  if (values.size() == length) return;
  throw InputError(std::string(field) + " has " + std::to_string(values.size()) + " entries, but needs " +
                   std::to_string(length));
}

void check_finite(std::string_view field, std::span<const double> values, std::size_t length) {
  check_length(field, values, length);
  for (std::size_t i = 0; i < length; ++i) {
    if (std::isfinite(values[i])) continue;
    throw InputError("entry " + std::to_string(i) + " of " + std::string(field) + " is " + shortest(values[i]) +
                     ", but must be finite");
  }
}

void check_interval(std::string_view what, const std::string& signal, double min, double max) {
  if (min < max || (min == max && std::isfinite(min))) return;
  throw InputError(std::string(what) + " of \"" + signal + "\" run from " + shortest(min) + " to " + shortest(max) +
                   ", but some finite number must lie between them");
}

void check_within_limits(std::string_view field, double value, const ControlLaw& law, std::size_t input) {
  if (value >= law.input_min[input] && value <= law.input_max[input]) return;
  throw InputError(std::string(field) + " of \"" + law.inputs[input] + "\" is " + shortest(value) +
                   ", but must be within the limits, " + shortest(law.input_min[input]) + " to " +
                   shortest(law.input_max[input]));
}

}  // namespace dualis::rt
