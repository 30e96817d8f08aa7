#include "rt/governor/guide.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>

#include "dualis/support/error.hpp"
#include "rt/control/checks.hpp"

namespace dualis::rt {
namespace {

// With a reserve of three standard deviations, the reference rests four from a limit.
constexpr double resting_share = 1.0 / 3;

void check_indices(const std::string& field, const std::vector<std::size_t>& indices, std::size_t end) {
  const bool ascending = std::ranges::adjacent_find(indices, std::greater_equal<>()) == indices.end();
  if (ascending && (indices.empty() || indices.back() < end)) return;
  throw InputError("the governor's " + field + " must be signals of the controller, each once and in their order");
}

void check_range(const std::string& field, std::size_t value, std::size_t least, std::size_t most) {
  if (value >= least && value <= most) return;
  throw InputError("the governor's " + field + " is " + std::to_string(value) + ", but must be from " +
                   std::to_string(least) + " to " + std::to_string(most));
}

void check_reserves(const std::string& field, const std::vector<double>& values, std::size_t length) {
  check_finite("the governor's " + field, values, length);
  if (std::ranges::min(values) < 0) throw InputError("the governor's " + field + " must not be negative");
}

}  // namespace

void validate(const std::vector<Friction>& friction, std::size_t states, std::size_t inputs) {
  for (const auto& [state, is_position, input, force, dead_band, rest_band, viscous] : friction) {
    const bool is_finite = all_finite(std::array{force, dead_band, rest_band, viscous.value_or(0)});
    if (state < states && input < inputs && is_finite && dead_band >= 0 && rest_band >= 0) continue;
    throw InputError("friction must join a state to an input, with a finite force, and bands of at least 0");
  }
  if (friction.size() > states) throw InputError("friction has more entries than there are states");
}

void validate_guide(const ControlLaw& law) {
  const std::size_t ny = law.states.size();
  const std::size_t nu = law.inputs.size();
  validate(law.friction, ny, nu);
  if (!law.guide) return;
  const Guide& guide = *law.guide;
  check_range("number of states", guide.states.size(), 1, nu);
  check_indices("states", guide.states, ny);
  check_range("steps", guide.steps, 1, max_move_steps);
  check_range("memory", guide.memory, 1, max_load_memory);
  check_reserves("doubt", {guide.doubt}, 1);
  check_reserves("reserve", guide.reserve, ny + nu);
  check_reserves("rate_reserve", guide.rate_reserve, nu);
  check_finite("the governor's steady", guide.steady, guide.states.size() * guide.signals());
  check_finite("the governor's transient", guide.transient, guide.states.size() * guide.signals() * guide.steps);
  check_length("state_min", guide.state_min, ny);
  check_length("state_max", guide.state_max, ny);
  check_length("input_rate", guide.input_rate, nu);
  for (std::size_t i = 0; i < ny; ++i) {
    check_interval("the limits", law.states[i], guide.state_min[i], guide.state_max[i]);
  }
  for (std::size_t j = 0; j < nu; ++j) {
    if (guide.input_rate[j] > 0) continue;
    throw InputError("the input_rate of \"" + law.inputs[j] + "\" is " + shortest(guide.input_rate[j]) +
                     ", but must be positive");
  }
}

// The limits may have been tightened since the design, as a rig does. The reserve then leaves half of the range.
// Friction takes its share of an input in every move.
Bounds bounds_of(const ControlLaw& law, std::size_t signal) noexcept {
  const std::size_t ny = law.states.size();
  const double min = signal < ny ? law.guide->state_min[signal] : law.input_min[signal - ny];
  const double max = signal < ny ? law.guide->state_max[signal] : law.input_max[signal - ny];
  const double reserve = std::min(law.guide->reserve[signal], (max - min) / 4);
  if (signal < ny) return {min + reserve, max - reserve, resting_share * reserve};
  double friction = 0;
  for (const Friction& one : law.friction) {
    friction += ny + one.input == signal && one.is_position ? std::abs(one.force) + one.dead_band : 0;
  }
  const double kept = std::min(friction + (law.guide->keeps_reserve ? reserve : 0), (max - min) / 4);
  return {min + kept, max - kept, law.guide->keeps_reserve ? 0 : reserve};
}

double largest_change(const ControlLaw& law, std::size_t input) noexcept {
  const double rate = law.guide->input_rate[input];
  return law.dt.value_or(1) * (rate - std::min(law.guide->rate_reserve[input], rate / 2));
}

}  // namespace dualis::rt
