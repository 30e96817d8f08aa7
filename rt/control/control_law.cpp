#include "dualis/rt/control_law.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <string_view>
#include <utility>

#include "dualis/support/error.hpp"
#include "rt/control/checks.hpp"
#include "rt/control/range.hpp"
#include "rt/governor/guide.hpp"
#include "rt/guard/protection.hpp"

namespace dualis::rt {
namespace {

// Far above any design, and low enough that no product of three sizes overflows 64 bits.
constexpr std::size_t largest_size = std::size_t{1} << 16;

void check_count(std::string_view field, std::uint64_t count) {
  if (count >= 1 && count <= largest_size) return;
  throw InputError("the number of " + std::string(field) + " is " + std::to_string(count) + ", but must be from 1 to " +
                   std::to_string(largest_size));
}

// The length of an array of these sizes, which a `size_t` of 32 bits may not hold.
std::size_t entries(std::uint64_t rows, std::uint64_t columns, std::uint64_t layers = 1) {
  const std::uint64_t count = rows * columns * layers;
  if (std::in_range<std::size_t>(count)) return static_cast<std::size_t>(count);
  throw InputError("the controller needs an array of " + std::to_string(count) +
                   " entries, which no memory here holds");
}

void check_names(const ControlLaw& law) {
  for (const auto* names : {&law.states, &law.inputs, &law.disturbances}) {
    for (const std::string& name : *names) {
      if (name.empty()) throw InputError("a state or an input has an empty name");
      if (std::ranges::count(law.states, name) + std::ranges::count(law.inputs, name) +
              std::ranges::count(law.disturbances, name) >
          1) {
        throw InputError("the name \"" + name + "\" is used twice, but each state and input needs its own");
      }
    }
  }
}

void check_integrators(const ControlLaw& law) {
  for (const std::size_t state : law.integrators) {
    if (state >= law.states.size()) {
      throw InputError("integrators names state " + std::to_string(state) + ", but the states are numbered from 0 to " +
                       std::to_string(law.states.size() - 1));
    }
    if (std::ranges::count(law.integrators, state) > 1) {
      throw InputError("integrators names \"" + law.states[state] + "\" twice, but a state can have only one");
    }
  }
}

// The step takes this tap as the identity without reading it, so anything else would run another controller than the
// one that was certified.
void check_first_tap(const ControlLaw& law) {
  const std::size_t n = law.design_states();
  for (std::size_t row = 0; row < n; ++row) {
    for (std::size_t column = 0; column < n; ++column) {
      const double value = law.phi_x[row * n + column];
      constexpr double printing_error = 1e-9;  // Of an identity that another tool computed and wrote.
      if (std::abs(value - (row == column ? 1 : 0)) <= printing_error) continue;
      throw InputError("phi_x[0][" + std::to_string(row) + "][" + std::to_string(column) + "] is " + shortest(value) +
                       ", but the first tap must be the identity");
    }
  }
}

void check_derivatives(const ControlLaw& law) {
  for (const auto& [state, input, gain, filter] : law.derivatives) {
    if (state >= law.states.size() || input >= law.inputs.size() || live_taps(law) > 1) {
      throw InputError("a derivative must join one of the states to one of the inputs, beside a static gain");
    }
    if (!std::isfinite(gain) || !std::isfinite(filter) || filter < 0) {
      throw InputError("the derivative of \"" + law.states[state] + "\" has a gain of " + shortest(gain) +
                       " and a filter of " + shortest(filter) +
                       " s, but both must be finite, and the filter at least 0");
    }
  }
  if (!law.derivatives.empty()) check_count("derivatives", law.derivatives.size());
}

void check_compensation(const ControlLaw& law) {
  const auto& [level, reach, shares, gains] = law.compensation;
  if (law.compensation == Compensation()) return;
  const std::size_t count = law.disturbances.size();
  check_finite("the feedforward's level", level, count);
  check_finite("the feedforward's reach", reach, count);
  check_count("the feedforward's stages", law.compensation.stages());
  check_finite("the feedforward's gains", gains, entries(law.inputs.size(), count, law.compensation.stages()));
  if (std::ranges::any_of(reach, [](double far) { return far < 0; }) ||
      !std::ranges::all_of(shares, [](double share) { return share > 0 && share <= 1; })) {
    throw InputError("the feedforward's reach must be at least 0, and each of its shares above 0 and at most 1");
  }
}

void check_limits(const ControlLaw& law) {
  check_length("input_min", law.input_min, law.inputs.size());
  check_length("input_max", law.input_max, law.inputs.size());
  for (std::size_t i = 0; i < law.inputs.size(); ++i) {
    check_interval("the limits", law.inputs[i], law.input_min[i], law.input_max[i]);
  }
  check_finite("safe_input", law.safe_input, law.inputs.size());
  for (std::size_t i = 0; i < law.inputs.size(); ++i) {
    check_within_limits("safe_input", law.safe_input[i], law, i);
  }
}

}  // namespace

void validate(const ControlLaw& law) {
  check_count("states", law.states.size());
  check_count("inputs", law.inputs.size());
  check_count("lags", law.lags);
  check_count("taps", law.taps);
  entries(law.states.size() + law.inputs.size(), law.lags + 1);  // It bounds the next count, which must not wrap.
  check_count("design states", law.design_states());
  if (!law.disturbances.empty()) check_count("disturbances", law.disturbances.size());
  check_names(law);
  check_compensation(law);
  check_integrators(law);
  if (!law.wrap.empty()) check_finite("wrap", law.wrap, law.states.size());
  if (std::ranges::any_of(law.wrap, [](double period) { return period < 0; })) {
    throw InputError("wrap holds a period below 0");
  }
  if (law.dt && !(std::isfinite(*law.dt) && *law.dt > 0)) {
    throw InputError("dt is " + shortest(*law.dt) + ", but must be a positive number of seconds");
  }

  const std::size_t n = law.design_states();
  if (law.taps > 1 || !law.phi_x.empty()) {
    check_finite("phi_x", law.phi_x, entries(n, n, law.taps));
    check_first_tap(law);
  }
  check_finite("phi_u", law.phi_u, entries(law.inputs.size(), n, law.taps));
  check_derivatives(law);
  if (!law.predictor.empty()) {
    check_finite("predictor", law.predictor, entries(law.states.size(), law.layout().regressors().size()));
  }
  check_finite("setpoint", law.setpoint, law.states.size());
  check_finite("setpoint_input", law.setpoint_input, law.inputs.size());
  check_finite("input_map", law.input_map, entries(law.inputs.size(), law.states.size()));
  check_limits(law);
  validate_guide(law);
  validate_protection(law);
  validate_range(law);

  if (!std::isfinite(law.cost)) throw InputError("cost is " + shortest(law.cost) + ", but must be finite");
  if (law.gain != Proof().gain && !evidence_of({law.gain}).suffices()) {
    throw InputError("gain is " + shortest(law.gain) + ", but a certificate's gain is at least 0 and below 1");
  }
  if (law.risk_limit && !law.evidence().suffices()) {
    throw InputError("the risk is " + shortest(law.risk.value_or(1)) + " and its limit " + shortest(*law.risk_limit) +
                     ", but a certificate's risk is from 0 to its limit, which is below 1");
  }
}

void ControlLaw::carry(const Proof& proof) noexcept {
  const bool by_risk = proof.risk_limit && evidence_of(proof).suffices();
  risk = by_risk ? proof.risk : std::nullopt;
  risk_limit = by_risk ? proof.risk_limit : std::nullopt;
  gain = evidence_of({proof.gain}).suffices() ? proof.gain : Proof().gain;
}

void require_certified(const Proof& proof, std::string_view purpose) {
  const Evidence evidence = evidence_of(proof);
  if (evidence.suffices()) return;
  std::string lack = " has no gain and no bound on its risk";
  if (evidence.kind == Evidence::Kind::small_gain) lack = "'s gain is " + shortest(evidence.bound);
  if (evidence.kind == Evidence::Kind::risk) {
    lack = "'s risk is " + shortest(evidence.bound) + " for a limit of " + shortest(evidence.limit);
  }
  throw InputError("the controller" + lack + ", but only a certified one may be " + std::string(purpose));
}

std::size_t live_taps(const Feedback& law) noexcept {
  const auto is_zero = [&law](std::span<const double> taps, std::size_t k) {
    const std::size_t size = taps.size() / law.taps;
    return std::ranges::all_of(taps.subspan(k * size, size), [](double value) { return value == 0; });
  };
  std::size_t count = law.taps;
  while (count > 1 && is_zero(law.phi_x, count - 1) && is_zero(law.phi_u, count - 1)) --count;
  return count;
}

}  // namespace dualis::rt
