#include "sim/plant/motion.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "dualis/support/error.hpp"
#include "offline/fit/responses.hpp"

namespace dualis::sim {
namespace {

// A position's row is x⁺ = x + dt rate, but for the damping and the springs of one step.
constexpr double within_one_step = 0.25;
// A state whose coefficients on itself sum to 1 this closely stays where it is put.
constexpr double integrator_tolerance = 1e-6;
// Steps beyond the model's lags in which an input's effect shows.
constexpr Index effect_steps = 4;

std::size_t driven_state(const Machine& machine, std::size_t input) {
  if (machine.driven.empty()) return std::min(input, machine.states.size() - 1);
  const auto found = std::ranges::find(machine.states, machine.driven.at(input));
  if (found != machine.states.end()) return static_cast<std::size_t>(found - machine.states.begin());
  throw InputError(fmt::format(R"(friction acts on "{}", but the states are "{}")", machine.driven[input],
                               fmt::join(machine.states, "\", \"")));
}

std::optional<std::size_t> rate_of(const Machine& machine, std::size_t state) {
  for (std::size_t other = 0; other < machine.states.size(); ++other) {
    if (machine.states[other] == machine.states[state] + "_rate") return other;
    if (!machine.linear || !machine.dt || other == state) continue;
    const auto row = machine.linear->A.row(static_cast<Index>(state));
    if (std::abs(row[static_cast<Index>(state)] - 1) < within_one_step &&
        std::abs(row[static_cast<Index>(other)] / *machine.dt - 1) < within_one_step) {
      return other;
    }
  }
  return std::nullopt;
}

bool integrates(const Model& model, Index state) {
  double sum = 0;
  for (Index lag = 0; lag < model.lags; ++lag) sum += model.A(state, model.layout().measurement(lag, state));
  return std::abs(sum - 1) < integrator_tolerance;
}

Vector changes(const Vector& values) { return values.tail(values.size() - 1) - values.head(values.size() - 1); }

}  // namespace

Motion motion_of(const Machine& machine, std::size_t input) {
  const std::size_t driven = driven_state(machine, input);
  const std::optional<std::size_t> rate = rate_of(machine, driven);
  Motion motion{rate.value_or(driven)};
  if (!machine.linear) return motion;

  const Model& model = *machine.linear;
  const auto state = static_cast<Index>(motion.state);
  Vector speed = Vector::Zero(1 + model.lags + effect_steps);
  speed.tail(speed.size() - 1) =
      trust::step_response(coefficients(model), model.layout(), static_cast<Index>(input), speed.size() - 1).row(state);
  // An integrator whose change follows the input at once is a speed with no drag, and not a position.
  const Vector moves = changes(speed);
  const bool accelerates = std::abs(moves[moves.size() - 1]) > (1 + within_one_step) * std::abs(moves[model.lags]);
  motion.is_position = !rate && integrates(model, state) && accelerates;
  const Vector gains = changes(motion.is_position ? moves : speed);
  Index largest = 0;
  if (gains.cwiseAbs().maxCoeff(&largest) > 0) motion.effect = gains[largest];
  return motion;
}

}  // namespace dualis::sim
