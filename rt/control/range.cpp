#include "rt/control/range.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "dualis/support/error.hpp"
#include "rt/control/checks.hpp"
#include "rt/control/load_gain.hpp"
#include "rt/guard/protection.hpp"

namespace dualis::rt {
namespace {

std::vector<double> between(std::vector<double> below, const std::vector<double>& above, double blend) {
  for (std::size_t i = 0; i < below.size(); ++i) below[i] += blend * (above[i] - below[i]);
  return below;
}

// The core banks the integrals in every step, by the load gain δ between those of the knots. So the gain on them is the
// one with δ = Kq + ΣKu δ.
void set_integral_gain(ControlLaw& law, const std::vector<double>& load) {
  const Layout layout = law.layout();
  for (std::size_t i = 0; i < layout.nu; ++i) {
    double* const K = &law.phi_u[i * layout.states()];
    for (std::size_t q = 0; q < layout.integrators; ++q) {
      K[layout.integrator(q)] = load[i * layout.integrators + q];
      for (std::size_t k = layout.nu; k < layout.lags * layout.nu; ++k) {
        K[layout.integrator(q)] -=
            K[layout.input(k / layout.nu, k % layout.nu)] * load[k % layout.nu * layout.integrators + q];
      }
    }
  }
}

}  // namespace

void validate_range(const ControlLaw& law) {
  if (!law.range) return;
  const Range& range = *law.range;
  const std::size_t ny = law.states.size();
  if (range.state >= ny || !all_finite(std::array{range.min, range.max}) || range.knots.empty() ||
      range.knots.size() > max_knots) {
    throw InputError("a range needs one of the states, two finite ends, and from 1 to " + std::to_string(max_knots) +
                     " knots");
  }
  const double setpoint = law.setpoint[range.state];
  if (setpoint < range.min || setpoint > range.max) {
    throw InputError("the setpoint of \"" + law.states[range.state] + "\" is " + shortest(setpoint) +
                     ", which is outside its range of " + shortest(range.min) + " to " + shortest(range.max));
  }
  if (law.guide ? std::ranges::count(law.guide->states, range.state) == 0 : range.is_scheduled()) {
    throw InputError("the law is looked up from the reference of \"" + law.states[range.state] +
                     "\", so it needs a governor that follows that state");
  }
  if (range.is_scheduled() && (law.taps > 1 || !law.derivatives.empty())) {
    throw InputError("only a static gain can be scheduled over a range");
  }
  for (std::size_t k = 0; k < range.knots.size(); ++k) {
    const Knot& knot = range.knots[k];
    check_finite("a knot's point", knot.point, ny + law.inputs.size());
    check_finite("a knot's feedback", knot.phi_u, range.is_scheduled() ? law.phi_u.size() : 0);
    if (k > 0 && !(range.level(k) > range.level(k - 1))) throw InputError("the knots' levels must rise");
    if (knot.guard) validate(*knot.guard, ny, law.inputs.size());
    if (!law.guide) continue;
    check_finite("a knot's steady", knot.steady, law.guide->steady.size());
    check_finite("a knot's transient", knot.transient, law.guide->transient.size());
  }
}

ControlLaw at_knot(const ControlLaw& law, std::size_t knot) {
  const Knot& there = law.range.value().knots[knot];
  const auto inputs = there.point.begin() + std::ssize(law.states);
  ControlLaw local{law, law, law, law, law, law, law.cost};
  local.setpoint.assign(there.point.begin(), inputs);
  local.setpoint_input.assign(inputs, there.point.end());
  if (!there.phi_u.empty()) local.phi_u = there.phi_u;
  if (local.guard && there.guard) local.guard = there.guard;
  if (!local.guide) return local;
  local.guide->steady = there.steady;
  local.guide->transient = there.transient;
  return local;
}

Place place_of(const Range& range, double level) {
  std::size_t k = 0;
  while (k + 1 < range.knots.size() && level >= range.level(k + 1)) ++k;
  const double past = level - range.level(k);
  return {k, k + 1 < range.knots.size() && past > 0 ? past / (range.level(k + 1) - range.level(k)) : 0};
}

ControlLaw frozen_at(const ControlLaw& law, double level) {
  if (!law.range) return law;
  const Place place = place_of(*law.range, level);
  ControlLaw frozen = at_knot(law, place.nearest());
  if (place.blend == 0) return frozen;
  const ControlLaw below = at_knot(law, place.knot), above = at_knot(law, place.knot + 1);
  frozen.setpoint = between(below.setpoint, above.setpoint, place.blend);
  frozen.setpoint_input = between(below.setpoint_input, above.setpoint_input, place.blend);
  if (!law.range->is_scheduled()) return frozen;
  frozen.phi_u = between(below.phi_u, above.phi_u, place.blend);
  set_integral_gain(frozen, between(load_gain(below), load_gain(above), place.blend));
  return frozen;
}

}  // namespace dualis::rt
