#include "rt/guard/protection.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "dualis/support/error.hpp"
#include "rt/control/checks.hpp"
#include "rt/core/linked.h"

namespace dualis::rt {
namespace {

void check_rough(const RoughLaw& rough, std::size_t ny, std::size_t nu) {
  check_finite("the rough controller's input", rough.input, nu);
  if (rough.terms.empty()) throw InputError("the rough controller has no terms");
  for (const auto& [kp, ki, kd, filter, state, input] : rough.terms) {
    if (state < ny && input < nu && all_finite(std::array{kp, ki, kd, filter}) && filter >= 0) continue;
    throw InputError(
        "each term of the rough controller must join a state to an input, with finite gains and a filter of at least "
        "0");
  }
}

}  // namespace

// The core takes these columns as indices and counts. With any other threshold it is wrong at worst.
void validate(const Guard& guard, std::size_t ny, std::size_t nu) {
  const std::size_t width = RULE_RIVALS + nu;
  check_length("the guard's sensor_rules", guard.sensor_rules, ny * width);
  check_length("the guard's swing_rules", guard.swing_rules, nu * SWING_RULES);
  bool sound = guard.response_steps.size() == ny;
  for (std::size_t i = 0; i < ny; ++i) {
    const double input = guard.sensor_rules[i * width + RULE_INPUT];
    const double block = guard.sensor_rules[i * width + RULE_BLOCK];
    sound = sound && input >= 0 && input < static_cast<double>(nu) && block >= 1 && block <= double{MOST_BLOCKS};
  }
  if (!sound) throw InputError("the guard's thresholds are not for this controller's signals");
}

void validate(const Coverage& coverage, std::size_t states, std::size_t inputs) {
  if (coverage == Coverage()) return;
  check_finite("the log's low", coverage.low, states + inputs);
  check_finite("the log's high", coverage.high, states + inputs);
  check_finite("the log's resolution", coverage.resolution, states);
  check_finite("the log's longest_still", coverage.longest_still, states);
  if (!std::ranges::equal(coverage.low, coverage.high, std::less_equal())) {
    throw InputError("the log's low is above its high");
  }
}

void validate_protection(const ControlLaw& law) {
  const std::size_t ny = law.states.size();
  const std::size_t nu = law.inputs.size();
  if (law.guard) validate(*law.guard, ny, nu);
  if (law.rough) check_rough(*law.rough, ny, nu);
  validate(law.coverage, ny, nu);
}

}  // namespace dualis::rt
